import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from skimage.metrics import variation_of_information
from sklearn.metrics import rand_score

from segtool.errors import InputError, UsageError
from segtool.tasks.evaluate import evaluate
from segtool.tasks.evaluate.scores import NAMES, pooled

maps = arrays(np.int64, (5, 7), elements=st.integers(0, 3))


def halves(column, shape=(20, 30)):
    return (np.indices(shape)[1] >= column).astype(int)


def boundary_points(labels):
    padded = np.pad(labels, (0, 1), mode="edge")
    return np.argwhere((labels != padded[1:, :-1]) | (labels != padded[:-1, 1:]))


def share_near(points, others, reach):
    near = [any(np.hypot(*(point - other)) <= reach for other in others) for point in points]
    return np.mean(near or [1])


@given(maps, maps)
def test_region_scores_follow_their_definitions(predicted, truth):
    scores = evaluate(predicted * 10**12 - 5, truth)
    ours, theirs = ([x == label for label in np.unique(x)] for x in (predicted, truth))
    covered = sum(t.sum() * max((t & p).sum() / (t | p).sum() for p in ours) for t in theirs)
    achieved = sum(max((t & p).sum() for t in theirs) for p in ours)
    assert scores.covering == pytest.approx(covered / truth.size)
    assert scores.achievable_accuracy == pytest.approx(achieved / truth.size)
    assert scores.rand_index == pytest.approx(rand_score(truth.ravel(), predicted.ravel()))
    expected = variation_of_information(truth, predicted).sum()
    assert scores.variation_of_information == pytest.approx(expected, abs=1e-9)
    assert scores.segments == len(ours)


@given(maps, maps)
def test_pairwise_scores_are_those_of_ozertems_matrices(predicted, truth):
    scores = evaluate(predicted, truth)
    ours, theirs = (np.equal.outer(x.ravel(), x.ravel()) for x in (predicted, truth))
    precision, recall = theirs[ours].mean(), ours[theirs].mean()
    assert (scores.pairwise_precision, scores.pairwise_recall) == pytest.approx((precision, recall))
    assert scores.pairwise_f == pytest.approx(1 / (0.5 / precision + 0.5 / recall))


@given(maps, maps, maps, st.sampled_from([0, 1, 2**0.5, 2.5]))
def test_boundary_scores_follow_their_definitions(predicted, first, second, reach):
    scores = evaluate(predicted, [first, second], tolerance=reach)
    ours, *theirs = map(boundary_points, (predicted, first, second))
    recalls = [share_near(points, ours, reach) for points in theirs]
    assert scores.boundary_recall == pytest.approx(np.mean(recalls))
    assert scores.boundary_precision == pytest.approx(share_near(ours, np.vstack(theirs), reach))


@pytest.mark.parametrize("labels", [[[7]], np.zeros((4, 4)), halves(9) > 0, np.eye(5, dtype="u1")])
def test_a_map_agrees_with_itself(labels):
    scores = evaluate(labels, labels)
    for name in NAMES:
        assert getattr(scores, name) == (not name.endswith(("information", "error")))


def test_the_tolerance_follows_the_diagonal():
    near, far = (evaluate(halves(x, (321, 481)), halves(100, (321, 481))) for x in (104, 105))
    assert near.parameters == {"tolerance": 4.34}
    assert (near.boundary_recall, far.boundary_recall) == (1, 0)


def test_ignored_pixels_do_not_count():
    truth = halves(15)
    truth[:, 12:18] = 255
    predicted = halves(15) + 2 * (truth == 255) * np.arange(20)[:, None]
    scores = evaluate(predicted, [truth, np.full_like(truth, 255)], ignore=255)
    assert (scores.covering, scores.boundary_precision, scores.truths) == (1, 1, 1)
    assert len(scores.warnings) == 1
    assert evaluate(predicted, truth).covering < 0.9


def test_pooled_covering_counts_each_truth():
    right, wrong = evaluate(halves(15), [halves(15)] * 3), evaluate(halves(0), halves(15))
    means = pooled([right, wrong])
    assert (means["covering"], means["achievable_accuracy"]) == (3.5 / 4, 1.5 / 2)


@pytest.mark.parametrize(
    ("predicted", "truth", "options", "message"),
    [
        (halves(3), halves(3).T, {}, "30×20 but the truth is 20×30"),
        (halves(3) / 2, halves(3), {}, "fractions"),
        (halves(3), np.dstack([halves(3)] * 3), {}, "the truth is no label map"),
        ([[1, 2], [3]], halves(3), {}, "the prediction is no label map"),
        (halves(3), [], {}, "the truth is no label map"),
        (halves(3), halves(0), {"ignore": 1}, "no label but 1"),
        (halves(3), halves(3), {"tolerance": -1}, "--tolerance must be"),
    ],
)
def test_bad_input_is_refused(predicted, truth, options, message):
    with pytest.raises((InputError, UsageError), match=message):
        evaluate(predicted, truth, **options)


@given(maps, maps, st.integers(0, 7))
def test_object_scores_follow_their_definitions(predicted, truth, shared):
    predicted[:, :shared] = truth[:, :shared]
    ours, theirs = ([x == label for label in set(x.flat) - {0}] for x in (predicted, truth))
    overlaps = [(p & t).sum() / (p | t).sum() for p in ours for t in theirs]
    matched = [x for x in overlaps if x > 0.5]
    scores = evaluate(predicted, truth)
    if ours and theirs:
        assert scores.object_precision == len(matched) / len(ours)
        assert scores.object_recall == len(matched) / len(theirs)
        assert scores.object_f1 == 2 * len(matched) / (len(ours) + len(theirs))
        assert scores.object_iou == pytest.approx(np.mean(matched or [0]))
    else:
        assert scores.object_f1 == scores.object_iou == (not ours and not theirs)


def test_the_error_of_the_count():
    found, truth = np.array([[0, 1, 2, 7, 7]]), np.array([[1, 2, 3, 4, 0]])
    scores = evaluate(found, [truth, truth > 0])
    assert (scores.count_error, scores.absolute_count_error) == ((-1 + 2) / 2, (1 + 2) / 2)
    assert scores.relative_count_error == (1 / 4 + 2 / 1) / 2
    assert evaluate(found, 0 * truth).relative_count_error == 3
