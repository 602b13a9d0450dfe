"""The real network, which is downloaded by name, and the ways in which loading it fails."""

import http.server
import pickle
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from safetensors.numpy import save_file
from scipy.special import ndtr

from segtool.errors import SegtoolError
from segtool.features.dinov2 import _gelu, grid_shape, load_network
from segtool.features.weights import _REVISION, _SHA256, FILE, REPOSITORY, find_weights
from segtool.parallel import using_threads
from tests.cli.shell import ENVIRONMENT, SEGTOOL, Shell
from tests.pictures import EXAMPLES, photo

# last_hidden_state of transformers 5.27's Dinov2Model on PyTorch 2.13, for the pattern below.
TOKENS, CHANNELS = [0, 1, 20, 40], [0, 1, 191, 383]
REFERENCE = [
    [-1.978, 0.191, 0.961, 1.304],
    [-0.403, -1.342, -0.087, -1.706],
    [-0.752, 0.902, 0.021, 3.041],
    [0.080, 2.775, -2.794, -3.510],
]


def test_the_features_are_those_of_the_reference_implementation():
    y, x = np.mgrid[:70, :112]
    tokens = load_network().tokens(np.dstack([2 * x, 3 * y, x * y % 256]).astype("u1"))
    np.testing.assert_allclose(tokens[np.ix_(TOKENS, CHANNELS)], REFERENCE, atol=0.005)


def test_threads_do_not_change_the_features():
    found = []
    for threads in (1, 2):
        with using_threads(threads):
            found.append(load_network().patches(photo(), 320))
    np.testing.assert_allclose(*found, atol=1e-3)


def test_gelu_is_near_the_exact_one():
    x = np.r_[-1e4, np.linspace(-12, 12, 2001), 1e4].astype("f4")
    exact = x * ndtr(x.astype(float))
    _gelu(x)
    np.testing.assert_allclose(x, exact, atol=3e-5)


@given(st.integers(1, 50_000), st.integers(1, 50_000))
def test_any_shape_gets_about_as_many_patches(height, width):
    rows, columns = grid_shape((height, width), 780)
    assert 500 < rows * columns < 1100


def test_the_weights_are_read_once_and_a_folder_gives_the_same():
    assert load_network() is load_network()
    assert load_network().digest == load_network(find_weights(None).parent).digest


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: path.parent.rmdir(), "does not exist"),
        (lambda path: path.with_name("pytorch_model.bin").touch(), f"holds no {FILE}"),
        (lambda path: path.write_bytes(pickle.dumps({})), "not a whole safetensors file"),
        (lambda path: save_file({"other": np.ones(3, "f4")}, path), "another network"),
        (lambda path: save_file({"other": np.full(3, np.nan, "f4")}, path), "NaN"),
    ],
)
def test_other_weights_are_refused(tmp_path, write, message):
    write(tmp_path / FILE)
    with pytest.raises(SegtoolError, match=message):
        load_network(tmp_path)


@pytest.mark.parametrize("module", ["safetensors", "huggingface_hub"])
def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SegtoolError, match=r"pip install .*\[dinov2\]"):
        load_network()


class HangingUp(http.server.BaseHTTPRequestHandler):
    def handle(self):
        pass


@pytest.mark.parametrize("offline", ["1", "0"])
def test_no_hub_and_an_empty_cache_give_one_line(tmp_path, offline):
    with http.server.HTTPServer(("127.0.0.1", 0), HangingUp) as hub:
        threading.Thread(target=hub.serve_forever, daemon=True).start()
        settings = {k: x for k, x in ENVIRONMENT.items() if not k.lower().endswith("_proxy")}
        settings |= {"HF_HUB_CACHE": str(tmp_path / "cache"), "HF_HUB_OFFLINE": offline}
        settings["HF_ENDPOINT"] = f"http://127.0.0.1:{hub.server_port}"
        arguments = ("image", EXAMPLES / "chelsea.jpg", "--features", "dinov2", "-o", "out")
        done = Shell(SEGTOOL, tmp_path)(*arguments, env=settings)
        hub.shutdown()
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1), done.stderr
    assert "--weights" in done.stderr
    assert ("HF_HUB_OFFLINE" in done.stderr) == (offline == "1")


@pytest.mark.parametrize(
    ("revision", "blob", "usable"),
    [(_REVISION, "x", True), ("0" * 40, _SHA256, True), ("0" * 40, "x", False)],
)
def test_only_the_pinned_weights_are_taken_from_the_cache(
    tmp_path, monkeypatch, revision, blob, usable
):
    top = tmp_path / f"models--{REPOSITORY.replace('/', '--')}"
    Shell([], top).write({"refs/main": revision, f"blobs/{blob}": ""})
    (cached := top / "snapshots" / revision / FILE).parent.mkdir(parents=True)
    cached.symlink_to(top / "blobs" / blob)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    if usable:
        assert find_weights(None) == cached
    else:
        with pytest.raises(SegtoolError, match="not in the cache"):
            find_weights(None)
