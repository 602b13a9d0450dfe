"""What holds for every method and merge on images."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from skimage.color import rgb2lab
from sklearn.metrics import adjusted_rand_score

from segtool import InputError, UsageError, segment
from tests.pictures import assert_tidy, noise, photo, quarters, refines, same_partition

SEEKERS = [
    {},
    {"method": "quickshift"},
    {"method": "quickshift", "window": "flat", "smooth": 1},
    {"method": "quickshift", "features": "lab"},
    {"method": "medoidshift"},
    {"method": "medoidshift", "single_pass": True},
    {"method": "meanshift"},
    {"method": "meanshift", "window": "flat", "bandwidth": 8},
    {"method": "meanshift", "start_from": "medoids"},
    {"method": "meanshift", "features": "lab"},
    {"method": "meanshift", "bandwidth": "silverman"},
    {"method": "mssc"},
]
MERGES = ["contrast", "mssc", "spectral", "peaks", "persistence"]
seekers = pytest.mark.parametrize("options", SEEKERS, ids=str)
every_method = pytest.mark.parametrize("options", [*SEEKERS, {"method": "kmeans"}], ids=str)


@seekers
def test_segments_are_tidy_and_keep_to_clear_edges(options):
    image, truth = quarters()
    result = segment(image, **options)
    assert_tidy(result.labels, result.count, 20)
    assert refines(result.labels, truth) or options.get("bandwidth") == "silverman"


@every_method
def test_threads_change_nothing(options):
    one, many = (segment(photo(), threads=n, **options).labels for n in (1, 5))
    assert np.array_equal(one, many)


@every_method
@pytest.mark.parametrize("shape", [(1, 1), (2, 60), (45, 50, 3)])
def test_a_flat_image_is_one_segment(options, shape):
    assert (segment(np.full(shape, 90, np.uint8), **options).labels == 1).all()


@every_method
def test_values_without_data_affect_nothing(options):
    image, mask = photo(shrink=10), np.ones((40, 60), bool)
    mask[10:22, 20:45] = mask[0, 0] = False
    labels = segment(image, mask=mask, **options).labels
    assert np.array_equal(labels > 0, mask)
    assert np.array_equal(
        labels, segment(np.where(mask[..., None], image / 255, np.nan), **options).labels
    )


@pytest.mark.parametrize("merge", MERGES)
@pytest.mark.parametrize("method", ["auto", "quickshift", "medoidshift", "meanshift", "kmeans"])
def test_every_merge_finds_four_quarters_after_every_method(method, merge):
    image, truth = quarters(60)
    assert same_partition(segment(image, method=method, merge=merge, segments=4).labels, truth)


@pytest.mark.parametrize("merge", MERGES)
@pytest.mark.parametrize("raw", [False, True])
def test_counts_are_exact_and_nested(merge, raw):
    counts = [7, 1, 30, 900]
    result = segment(photo(shrink=8), method="meanshift", merge=merge, segments=counts, raw=raw)
    cuts = [result.cut(count).labels for count in sorted(counts)]
    for count, labels in zip(sorted(counts), cuts, strict=True):
        assert np.array_equal(np.unique(labels), np.arange(1, count + 1))
        if not raw:
            assert_tidy(labels)
    assert all(map(refines, cuts[1:], cuts))


@given(st.integers(1, 30), st.integers(1, 30), st.floats(0, 1), st.sampled_from([1, 64, 256]))
def test_any_count_up_to_the_pixels_is_exact(height, width, share, calm):
    count = max(1, round(share * height * width))
    result = segment((noise(height, width, 1) // np.uint16(calm)).astype(np.uint8), segments=count)
    assert_tidy(result.labels, count)


def test_small_segments_are_reported_only_when_the_count_forces_them():
    assert_tidy(segment(photo(shrink=2), segments=1000).labels, 1000, min_size=20)
    assert not segment(photo(shrink=2), segments=1000).warnings
    assert "smaller than --min-size" in segment(photo(), segments=1000).warnings[0]


def test_separate_areas_stay_apart_unless_the_count_forbids():
    mask = np.ones((80, 120), bool)
    mask[:, 50:53] = False
    result = segment(photo(), mask=mask, segments=2)
    assert_tidy(result.labels, 2)
    assert "2 separate areas" in result.cut(1).warnings[0]
    assert np.array_equal(result.cut(1).labels, mask)


@pytest.mark.parametrize("rule", ["knn", "anisotropic"])
@pytest.mark.parametrize("method", ["quickshift", "medoidshift", "mssc"])
def test_variable_windows_work_and_report_their_bandwidth(method, rule):
    image, truth = quarters(24)
    result = segment(image, method=method, bandwidth=rule, min_size=4)
    assert refines(result.labels, truth)
    assert result.parameters["bandwidth"] > 0
    assert result.parameters["bandwidth_rule"] == rule


def test_mean_shift_assigns_each_pixel_to_the_basin_that_it_climbs():
    image = photo("chelsea", 4)[20:50, 30:65]
    rows, columns = np.indices(image.shape[:2])
    points = ends = np.dstack([columns, rows, rgb2lab(image)]).reshape(-1, 5)
    for _ in range(100):
        weights = np.exp(-cdist(ends, points, "sqeuclidean") / 32)
        ends = weights @ points / weights.sum(axis=1)[:, None]
    basins = (cdist(ends, ends) < 1).argmax(axis=1)
    found = segment(image, method="meanshift", bandwidth=4, raw=True).labels
    assert adjusted_rand_score(basins, found.ravel()) > 0.9


def test_mean_shift_leaves_no_stripes_where_its_paths_stall_on_a_ridge():
    # The ramp is steeper towards both ends, so the density has one mode, which is nearly level.
    ramp = 0.5 + 0.08 * np.linspace(-1, 1, 120) ** 3
    image = np.tile(ramp, (6, 1))
    lightness = rgb2lab(np.dstack([image] * 3))[0, :, 0]
    points = np.column_stack([np.arange(120), lightness])
    density = np.exp(-cdist(points, points, "sqeuclidean") / 50).sum(axis=1)
    assert np.diff(density[:55]).min() > 0 > np.diff(density[65:]).max()
    assert segment(image, method="meanshift", raw=True, range=(0, 1)).count == 1


def test_k_means_gives_nested_colour_classes_around_their_means():
    result = segment(photo(), method="kmeans", segments=[6, 3])
    colours, labels = rgb2lab(photo()).reshape(-1, 3), result.labels.ravel()
    means = [colours[labels == label].mean(axis=0) for label in range(1, 7)]
    assert (cdist(colours, means).argmin(axis=1) + 1 == labels).mean() > 0.995
    assert result.cut(3).count == 3
    assert refines(result.labels, result.cut(3).labels)


@pytest.mark.parametrize("bands", [2, 4, 13])
@pytest.mark.parametrize("method", ["auto", "quickshift", "meanshift", "kmeans"])
def test_any_number_of_bands_works(bands, method):
    truth = quarters()[1]
    image = np.where(np.arange(bands) % 2, truth[..., None] > 2, truth[..., None] % 2) * 150 + 50
    result = segment((image + noise(40, 40, bands) % 5).astype(np.uint8), method=method, segments=4)
    assert same_partition(result.labels, truth)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tau": -1}, "--tau must be"),
        ({"ratio": float("nan")}, "--ratio must be"),
        ({"segments": 2.5}, "--segments must be"),
        ({"taus": 3}, "did you mean 'tau'"),
        ({"method": "meanshift", "tau": 3}, "--tau has no effect"),
        ({"method": "kmeans", "bandwidth": 3}, "--bandwidth has no effect"),
        ({"method": "quickshift", "raw": True, "min_size": 3}, "--min-size has no effect"),
        ({"method": "quickshift", "threshold": 3}, "--threshold has no effect"),
        ({"merge": "none", "segments": 3}, "--segments has no effect"),
        ({"method": "kmeans", "segments": "auto"}, "cannot choose"),
        ({"range": (5, 5)}, "two rising numbers"),
    ],
)
def test_senseless_options_are_refused(options, message):
    with pytest.raises(UsageError, match=message):
        segment(noise(5, 5), **options)


@pytest.mark.parametrize(
    ("side", "options", "message"),
    [
        (3000, {"method": "meanshift", "bandwidth": 500}, "hours; lower --bandwidth"),
        (200, {"method": "meanshift", "bandwidth": "knn", "features": "lab"}, "32,768 at most"),
        (200, {"method": "kmeans", "segments": 30000}, "classes at most"),
        (3, {"segments": 10}, "more than 9 segments"),
        (3, {"mask": np.zeros((3, 3))}, "no pixel with data"),
    ],
)
def test_impossible_jobs_are_refused(side, options, message):
    with pytest.raises(InputError, match=message):
        segment(np.zeros((side, side), np.uint8), **options)


def test_mssc_merges_a_photo_by_itself():
    unmerged = segment(photo(shrink=2), method="meanshift").count
    assert unmerged > 100 >= segment(photo(shrink=2), method="mssc").count > 1
