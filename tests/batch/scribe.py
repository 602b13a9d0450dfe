"""A command whose every output says what it was made from, and a way to run it in this process."""

from segtool.batch.command import Command, load
from segtool.batch.jobs import Report
from segtool.batch.plan import Plan
from segtool.batch.run import run_batch
from segtool.errors import InputError
from segtool.io.atomic import write_bytes
from segtool.parameters.base import Declared, option
from segtool.parameters.clip import ClipParameters
from segtool.parameters.settings import BatchSettings
from segtool.parameters.values import choice, integer, several

KINDS = {"main": [".main"], "table": [".table"], "pieces": [".piece{}"], "frames": [".frames/{}"]}


class Count(ClipParameters):
    count: int = option(2, integer(), "How many pieces and frames.")


class Files(Declared):
    write: tuple[str, ...] = option(("main",), several(choice(*KINDS)), "What to write.")


def suffixes(write, count):
    return sorted({x.format(n + 1) for kind in write for x in KINDS[kind] for n in range(count)})


def content(text, count, suffix, start=0):
    return f"made|{text}|{count}|{suffix}" + f" from {start:g}" * bool(start)


def text_of(source):
    """Zeros may follow it, to make the file large."""
    with source.open() as file:
        return file.read(100).rstrip("\0")


def _run(job):
    text, count = text_of(job.source), job.parameters.count
    for suffix in suffixes(job.files.write, count):
        write_bytes(job.output(suffix), content(text, count, suffix, job.parameters.start).encode())
        if text.startswith("spoilt"):
            raise InputError("is spoilt")
    return Report(details={"partial": text.startswith("truncated")})


command = Command(
    help="",
    argument="NOTE",
    parameters=Count,
    files=Files,
    run=_run,
    planned=lambda job: [job.output(x.partition("/")[0]) for x in suffixes(job.files.write, 1)],
)


def run(*names, module=__name__, **options):
    """The exit code of a batch."""
    declared = load(module)
    filled = [
        each.fill({key: x for key, x in options.items() if key in each.spellings()})
        for each in (declared.parameters, declared.files, BatchSettings)
    ]
    return run_batch(Plan(module, *filled), list(map(str, names)))
