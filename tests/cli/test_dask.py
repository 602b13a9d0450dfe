"""Batches on a real scheduler and two workers, all started here on loopback."""

import json
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.cli.shell import SEGTOOL, TOY, Shell, has_ended, wait_until
from tests.lessons import terrain


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address and process. The workers have a working directory of their own."""
    folder = tmp_path_factory.mktemp("dask")
    dask = Shell([sys.executable, "-m", "dask"], folder)
    shared = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
    shared += ("--scheduler-file", "scheduler.json")
    with ExitStack() as stack:

        def start(*arguments):
            silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(dask.start(*arguments, *shared, **silent))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", 0)
        for _ in range(2):
            start("worker", "--nthreads", 1, "--no-nanny")
        wait_until(lambda: dask.read(".").get("scheduler.json", b"").endswith(b"}"))
        yield json.loads((folder / "scheduler.json").read_text())["address"], scheduler


def test_a_cluster_gives_the_same_outputs_whatever_dies(cluster, tmp_path):
    (address, scheduler), toy, segtool = cluster, Shell(TOY, tmp_path), Shell(SEGTOOL, tmp_path)
    texts = ["hold"] * 4 + ["bad", "crash", "fine"]
    toy.write({f"in/{n}.txt": text for n, text in enumerate(texts)})
    line = ("in", "-o", "out", "--threads", 1)
    with toy.start(*line, "--json", "--scheduler", address) as run:
        victim = toy.holders(2)[0]
        victim.parent().kill()
        wait_until(lambda: has_ended(victim))
        toy.write({"go": ""})
        records = [json.loads(line) for line in run.communicate()[0].splitlines()]
    assert run.returncode == 1
    assert ["error" in record for record in records] == [x in ("bad", "crash") for x in texts]
    files = toy.read("out")
    assert toy.records(*line, code=1) == records and toy.read("out") == files
    assert len(files) == 10

    for n, pixels in enumerate(np.random.default_rng(0).integers(0, 256, (2, 20, 30, 3), "u1")):
        Image.fromarray(pixels).save(tmp_path / f"in/{n}.png")
    line = ("image", "in", "--method", "quickshift")
    segtool.records(*line, "-o", "here", "--summary", "here/all.csv")
    segtool.records(*line, "-o", "there", "--summary", "there/all.csv", "--scheduler", address)
    assert segtool.read("here") == segtool.read("there") != {}

    tifffile.imwrite(tmp_path / "land.tif", terrain(0)[0], tile=(16, 16))
    shutil.copy(Path(__file__).parents[1] / "fixtures/model-v3-classes.npz", tmp_path / "m.npz")
    line = ("image", "land.tif", "in/0.png", "--model", "m.npz", "--tile", 48)
    segtool.records(*line, "-o", "taught here")
    segtool.records(*line, "-o", "taught there", "--scheduler", address)
    assert segtool.read("taught here") == segtool.read("taught there") != {}

    toy.write({"parts.txt": "spread a b c d e f", "bad/parts.txt": "spread a bad c"})
    spread, failed = toy.records("parts.txt", "bad/parts.txt", "--scheduler", address, code=1)
    assert (tmp_path / spread["outputs"][1]).read_text() == "SPREAD A B C D E F"
    assert failed["error"] == "has a bad part; mend it"

    for leftover in [tmp_path / "go", *tmp_path.glob("*.holding")]:
        leftover.unlink()
    with toy.start("in/0.txt", "-o", "out", "--volume", 2, "--scheduler", address) as run:
        (orphan,) = toy.holders(1)
        run.kill()
    wait_until(lambda: has_ended(orphan))
    toy.write({"go": ""})
    records = toy.records("in", "-o", "out", "--skip-existing", "--scheduler", address, code=1)
    assert ["skipped" in record for record in records[:2]] == [False, True]
    assert toy.read("out") == files

    for leftover in [tmp_path / "go", *tmp_path.glob("*.holding")]:
        leftover.unlink()
    with toy.start("in", "-o", "lost", "--scheduler", address) as run:
        toy.holders(1)
        scheduler.kill()
        errors = run.communicate()[1]
    assert run.returncode == 1 and "lost the scheduler" in errors and "Traceback" not in errors
