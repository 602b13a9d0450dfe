"""Masks as people save them, and the classes that they stand for."""

import json

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from rasterio.warp import transform

from segtool import InputError, UsageError
from segtool.parameters.classify import TrainParameters
from segtool.tasks.teach.sources import read_examples
from tests.lessons import terrain

PICTURE = terrain(0, (40, 60))[0]
RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)


def stripes(*values):
    """Equal vertical bands."""
    return (
        np.array(values, np.int32 if np.ndim(values) == 1 else np.uint8)
        .repeat(60 // len(values), 0)[None]
        .repeat(40, 0)
    )


def read(masks, data=None, key=None, **options):
    """The classes, each picture's codes with −1 for unlabelled, and the notices."""
    data = [PICTURE] * len(masks) if data is None else data
    found = read_examples(data, masks, TrainParameters.fill({"masks": "-", **options}), key)
    codes = np.array([*(x.code for x in found.classes), -1])
    maps = [codes[x.marks] if found.classes else x.marks for x in found.windows]
    return [tuple(x) for x in found.classes], maps, " | ".join(found.warnings)


def paletted(indices, colours, **info):
    picture = Image.fromarray(indices.astype(np.uint8))
    picture.putpalette(np.ravel(colours).tolist())
    picture.info |= info
    return picture


@pytest.mark.parametrize(
    ("values", "unlabelled", "wanted", "notice"),
    [
        ((0, 5, 300), None, (-1, 5, 300), "0 was taken for unlabelled"),
        ((0, 255), None, (0, 255), "0 was taken for a class"),
        ((0, 1, 2), "none", (0, 1, 2), ""),
        ((0, 1, 255), 255, (0, 1, -1), ""),
        ((-1, 0, 1), -1, (-1, 0, 1), ""),
        ((1, 2), 9, (1, 2), "no mask holds 9"),
    ],
)
def test_codes_are_kept_and_zero_is_unlabelled_unless_it_must_be_a_class(
    values, unlabelled, wanted, notice
):
    _, (codes,), said = read([stripes(*values)], unlabelled=unlabelled)
    assert (codes == stripes(*wanted)).all() and notice in said and bool(said) == bool(notice)


def test_the_rule_for_zero_looks_at_all_the_masks():
    _, (first, second), _ = read([stripes(0, 1), stripes(0, 2)])
    assert (first == stripes(-1, 1)).all() and (second == stripes(-1, 2)).all()


def test_a_colour_is_one_class_in_every_mask_whichever_others_it_has():
    white, black = (255, 255, 255), (0, 0, 0)
    classes, maps, _ = read([stripes(RED, BLUE, black), stripes(GREEN, RED), stripes(white, black)])
    code = {colour: code for code, _, colour in classes}
    assert set(code) == {"#ff0000", "#00ff00", "#0000ff", "#ffffff"}
    assert (maps[0] == stripes(code["#ff0000"], code["#0000ff"], -1)).all()
    assert (maps[1] == stripes(code["#00ff00"], code["#ff0000"])).all()


def test_a_palette_gives_codes_and_colours(tmp_path):
    paletted(stripes(0, 1, 3), [(9, 9, 9), RED, GREEN, BLUE]).save(
        tmp_path / "a.png", transparency=0
    )
    classes, (codes,), said = read([tmp_path / "a.png"], names="3=sea")
    assert classes == [(1, "1", "#ff0000"), (3, "sea", "#0000ff")] and not said
    assert (codes == stripes(-1, 1, 3)).all()


def test_palettes_that_an_editor_reordered_are_read_by_colour(tmp_path):
    paletted(stripes(0, 1, 2), [(0, 0, 0), RED, BLUE]).save(tmp_path / "a.png")
    paletted(stripes(1, 2, 0), [BLUE, (0, 0, 0), RED]).save(tmp_path / "b.png")
    paletted(stripes(2, 0, 1), [RED, BLUE, GREEN]).save(tmp_path / "c.png", transparency=2)
    _, maps, said = read(sorted(tmp_path.iterdir()))
    assert all((x == stripes(-1, 2, 1)).all() for x in maps) and "palettes differ" in said


def test_black_is_paint_on_a_transparent_layer():
    _, (codes,), _ = read([stripes((0, 0, 0, 0), (0, 0, 0, 255), (255, 255, 255, 255))])
    assert (codes == stripes(-1, 1, 2)).all()


@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_strokes_on_a_copy_of_the_photo(tmp_path, suffix):
    photo = terrain(0, (120, 160))[0]
    draw = ImageDraw.Draw(copy := Image.fromarray(photo))
    draw.line([(10, 30), (150, 30)], RED, 9)
    draw.line([(10, 90), (150, 90)], BLUE, 9)
    copy.save(tmp_path / f"a.{suffix}", quality=92)
    classes, (codes,), _ = read([tmp_path / f"a.{suffix}"], [photo])
    assert len(classes) == 2 and codes[[30, 60, 90], 80].tolist() == [2, -1, 1]


def test_objects_are_the_connected_pieces_of_each_value():
    _, (objects,), _ = read([stripes(9, 0, 9, 4, 77, 0)], instances=True, unlabelled=77)
    assert (objects == stripes(1, 0, 2, 3, -1, 0)).all()


@pytest.mark.parametrize(
    ("masks", "options", "error", "words"),
    [
        ([stripes(0, 0)], {}, InputError, "mark nothing"),
        ([stripes(4, 4)], {}, InputError, "only one class"),
        ([stripes(1, 2)[:30]], {}, InputError, "mask 1: is 60×30 but its picture is 60×40"),
        ([stripes(1, 2) / 3], {}, InputError, "fractions"),
        ([stripes(-5, 1, 2)], {}, InputError, "--unlabelled -5"),
        ([np.arange(2400).reshape(40, 60)], {}, InputError, "--instances"),
        ([stripes(0, 0)], {"instances": True}, InputError, "no object"),
        ([stripes(1, 2)], {"names": "a,b,c"}, UsageError, "3 names"),
        ([stripes(1, 2)], {"names": "7=a"}, UsageError, "VALUE=NAME"),
    ],
)
def test_masks_that_teach_nothing_are_refused(masks, options, error, words):
    with pytest.raises(error, match=words):
        read(masks, **options)


def test_masks_are_matched_by_stem_and_the_rest_is_named(tmp_path):
    for name, values in {"a.marks": (1, 2), "b_mask": (2, 1), "stray": (1, 2)}.items():
        (tmp_path / "masks").mkdir(exist_ok=True)
        Image.fromarray(stripes(*values).astype("u1")).save(tmp_path / f"masks/{name}.png")
    for name in "abc":
        Image.fromarray(PICTURE).save(tmp_path / f"{name}.jpg")
    _, maps, said = read(tmp_path / "masks", tmp_path)
    assert [x[0, 0] for x in maps] == [1, 2] and "c.jpg" in said and "stray.png" in said
    for mask in (tmp_path / "masks").iterdir():
        mask.rename(tmp_path / mask.name.replace(".marks", ""))
    assert [x[0, 0] for x in read(tmp_path, tmp_path)[1]] == [1, 2]


def test_a_large_picture_is_cut_down_to_the_windows_with_marks():
    picture, marks = np.zeros((2, 2600, 2600), np.uint8)
    marks[5, 5], marks[-5, -5], marks[1300, 9] = 1, 2, 3
    _, maps, said = read([marks], [picture])
    assert sorted(x for each in maps for x in each[each >= 0]) == [1, 2, 3]
    assert len(maps) == 4 and "of their area" in said


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def box(left, top, right, bottom):
    return [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]]


def save_shapes(path, features, **members):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


@pytest.mark.parametrize("system", ["degrees", "named", "bare"])
def test_shapes_fall_on_their_pixels_of_a_map(tmp_path, system):
    grid = rasterio.Affine(10, 0, 500_000, 0, -10, 4_000_000)
    profile = {"width": 60, "height": 40, "count": 3, "dtype": "uint8", "transform": grid}
    with rasterio.open(tmp_path / "map.tif", "w", "GTiff", crs="EPSG:32633", **profile) as file:
        file.write(PICTURE.transpose(2, 0, 1))

    def placed(points):
        x, y = np.array([(500_000 + 10 * x, 4_000_000 - 10 * y) for x, y in points]).T
        moved = transform("EPSG:32633", "EPSG:4326", x, y) if system == "degrees" else (x, y)
        return np.transpose(moved).tolist()

    shapes = [
        feature("Point", placed([(12.5, 7.5)])[0], **{"class": "well", "code": 9}),
        feature("Polygon", [placed(box(5, 5, 30, 25)), placed(box(20, 10, 25, 15))], Class="=wood"),
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    path = save_shapes(tmp_path / "a.geojson", shapes, **{"crs": crs} if system == "named" else {})
    classes, (codes,), _ = read(path, tmp_path / "map.tif")
    wanted = np.full((40, 60), -1)
    wanted[5:25, 5:30], wanted[10:15, 20:25], wanted[7, 12] = 1, -1, 9
    assert classes == [(1, "=wood", None), (9, "well", None)] and (codes == wanted).all()


def test_qupath_s_classes_a_class_zero_and_a_chosen_property(tmp_path):
    shapes = [
        feature(
            "Polygon", [box(0, 0, 20, 40)], classification={"name": "Tumor", "color": RED}, k=0
        ),
        feature("Polygon", [box(40, 0, 60, 40)], classification={"name": "Stroma"}, k=4),
    ]
    path = save_shapes(tmp_path / "a.geojson", shapes)
    assert read([path])[0] == [(1, "Stroma", None), (2, "Tumor", "#ff0000")]
    assert (read([path], key="k")[1][0] == stripes(0, -1, 4)).all()
    assert (read([path], instances=True)[1][0] == stripes(1, 0, 2)).all()
    with pytest.raises(InputError, match="--label one of: classification, k"):
        read([path], key="kind")


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=5) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
)
KINDS = st.sampled_from(["Point", "MultiPoint", "LineString", "Polygon", "MultiPolygon", "x"])
NUMBERS = st.recursive(st.floats(-99, 99) | st.floats(), lambda x: st.lists(x, max_size=5))


@given(KINDS, NUMBERS | JSON, JSON, st.sampled_from(["class", "code", "color", "classification"]))
def test_any_shape_is_read_or_refused_in_one_line(tmp_path_factory, kind, coordinates, value, key):
    shapes = [feature("Point", [1, 1], label="a"), feature(kind, coordinates, **{key: value})]
    path = save_shapes(tmp_path_factory.mktemp("shapes") / "a.geojson", shapes)
    try:
        assert read([path])[1][0].shape == (40, 60)
    except InputError as error:
        assert "\n" not in str(error)
