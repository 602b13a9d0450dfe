"""Each flag that a message names exists on the command that prints it.

`Shell` checks the same in every other test that runs a command.
"""

import ast
import io
import struct
import zlib
from itertools import chain
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from segtool.cli import SUMMARIES, root
from segtool.errors import SegtoolError
from tests.cli.shell import flags_in, flags_of

PACKAGE = Path(__file__).parents[2] / "segtool"


def texts(path):
    """The strings of a module, less its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    formatted = [x.values for x in nodes if isinstance(x, ast.JoinedStr)]
    docstrings = [x.value for x in nodes if isinstance(x, ast.Expr)]
    skipped = set(map(id, chain(docstrings, *formatted)))
    # The parts of an f-string stay together, since backquotes may enclose a field.
    strings = [*formatted, *([x] for x in nodes if id(x) not in skipped)]
    return [" ".join(x.value for x in parts if is_text(x)) for parts in strings]


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def test_the_source_names_no_flag_that_its_commands_lack():
    faults = []
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        own = [name for name in SUMMARIES if name in parts[1:2] and parts[0] != "io"]
        own = ["train", "predict"] if "classify" in parts else own
        known = {"--version"}.union(*map(flags_of, own or SUMMARIES))
        named = set().union(*map(flags_in, texts(path)))
        faults += [f"{'/'.join(parts)}: {flag}" for flag in named - known]
    assert not faults


def _saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def _huge_png():
    data = bytearray(_saved(Image.new("L", (8, 8)).save, "PNG"))
    data[16:24] = struct.pack(">II", 60_000, 60_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    return bytes(data)


NOISE = np.random.default_rng(0).integers(0, 4000, (5, 12, 16), "u2")
AWKWARD = {
    "empty.png": b"",
    "huge.png": _huge_png(),
    "pages.tif": _saved(tifffile.imwrite, NOISE, photometric="minisblack", metadata=None),
    "stack.tif": _saved(tifffile.imwrite, NOISE, imagej=True, metadata={"axes": "ZYX"}),
    "floats.tif": _saved(tifffile.imwrite, NOISE[0].astype("f4")),
    "cube.npy": _saved(np.save, NOISE),
    "words.csv": b"a,kind\nc,d\ne,f\n",
    "ragged.csv": b"x,kind\n1,2\n3,4,5\n6,7\n",
    "dirty.csv": b"x;kind\n1,5;a\n2 kg;b\n3,5;a\n",
    "latin.csv": "id,x,kind\n1,1.5,é\n2,2.5,É\n3,4,b\n".encode("cp1252"),
}


@pytest.mark.parametrize("command", SUMMARIES)
def test_awkward_inputs_get_advice_that_can_be_followed(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("good.csv").write_text("x,kind\n1.5,a\n5.5,b\n")
    root.main(["train", "good.csv", "--label", "kind"], standalone_mode=False)
    said = []
    for name, data in AWKWARD.items():
        for copy in ("a/1", "a/2", "b/3"):
            (path := Path(f"in-{name}", copy + Path(name).suffix)).parent.mkdir(
                parents=True, exist_ok=True
            )
            path.write_bytes(data)
        table = name.endswith(".csv")
        more = {"train": ["--label", "kind"] * table, "predict": ["--model", "good.model.npz"]}
        folders = {"group": "", "train": "", "keyframes": "a", "scenes": "a", "video": "a"}
        source = Path(f"in-{name}", folders[command]) if command in folders and not table else path
        sources = [str(source)] * (2 if command == "evaluate" else 1)
        line = [command, *sources, *more.get(command, []), "-o", "out", "--threads", "1"]
        try:
            root.main(line, standalone_mode=False)
        except SegtoolError as error:
            said.append(str(error))
    said += capsys.readouterr().err.splitlines()
    assert len(said) >= 3
    assert not [x for x in said if flags_in(x) - flags_of(command) or "internal error" in x]
