import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from segtool.features.descent import Schedule, averaged, fit_perceptron, gradients, linear, logistic
from segtool.features.perceptron import Perceptron, softmax

LOSSES = {
    linear: lambda out, t: np.square(out - t).sum(axis=0) / 2,
    logistic: lambda out, t: (np.logaddexp(0, out) - t * out).sum(axis=0),
    softmax: lambda out, t: np.log(np.exp(out).sum(axis=0)) - (t * out).sum(axis=0),
}


@pytest.mark.parametrize("link", LOSSES)
def test_gradients_are_those_of_the_loss(link):
    random = np.random.default_rng(0)
    layers = [random.normal(size=shape) for shape in ((5, 4), (4, 6), (3, 5))]
    inputs, targets = random.normal(size=(3, 20)), random.dirichlet([1] * 3, 20).T

    def loss():
        values = inputs
        for layer in layers:
            out = layer[:, :-1] @ values + layer[:, -1:]
            values = out.clip(0)
        return LOSSES[link](out, targets).mean()

    for layer, slope in zip(layers, gradients(layers, inputs, targets, link), strict=True):
        for place in np.ndindex(layer.shape):
            before = loss()
            layer[place] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(slope[place], abs=1e-4)
            layer[place] -= 1e-7


def test_without_a_hidden_layer_it_is_logistic_regression_in_any_units():
    random = np.random.default_rng(0)
    rows = random.normal(size=(2000, 3))
    classes = (rows @ [1, -2, 0] + random.logistic(size=2000) > 0).astype(int)
    inputs = (rows * [1, 1000, 0.01] + 50).T.astype(np.float32)
    fitted = fit_perceptron([], inputs, np.eye(2)[classes].T, Schedule(1500, 2e-2, 0), random)
    wanted = LogisticRegression(C=1e6).fit(rows, classes).predict_proba(rows)
    assert abs(softmax(fitted(inputs)).T - wanted).max() < 0.03


@pytest.mark.parametrize("shapes", [((4, 3), (2, 5)), ((4, 3), (3, 5), (2, 4))])
def test_a_start_is_kept_by_steps_of_no_length_and_members_are_averaged(shapes):
    random = np.random.default_rng(0)
    members = [
        Perceptron(tuple(random.normal(size=x).astype(np.float32) for x in shapes))
        for _ in range(3)
    ]
    inputs = random.normal(5, 3, (2, 30)).astype(np.float32)
    same = fit_perceptron(members[0], inputs, inputs, Schedule(2, 0, 0), random, link=linear)
    assert np.allclose(same(inputs), members[0](inputs), atol=1e-4)
    mean = np.mean([member(inputs) for member in members], axis=0)
    assert np.allclose(averaged(members)(inputs), mean, atol=1e-4)
