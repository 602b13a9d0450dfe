"""Each of the manual's recipes runs by itself, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.pictures import EXAMPLES

ROOT = EXAMPLES.parent
PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}


def recipes():
    """Each Python block, and each paragraph of a shell block."""
    for page in PAGES:
        blocks = re.findall(r"```(sh|python)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        parts = [(x, part) for x, text in blocks for part in split(x, text)]
        for number, (language, code) in enumerate(parts, 1):
            yield pytest.param(language, code, id=f"{page.name}-{number}")


def split(language, text):
    return text.split("\n\n") if language == "sh" and "<<" not in text else [text]


@pytest.mark.parametrize(("language", "code"), list(recipes()))
def test_a_recipe_runs_by_itself(language, code, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*RUNNERS[language], code],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)(.*?)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []


REFERENCE = {"algorithms", "architecture", "benchmarks", "cli", "formats", "python"}
TASKS = [x for x in PAGES[2:] if x.stem not in {*REFERENCE, "migrating", "other-programs"}]


@pytest.mark.parametrize("page", TASKS, ids=lambda page: page.name)
def test_a_task_s_page_opens_with_a_picture_and_its_command(page):
    opening = rf"# .*\n\n!\[.+\]\(pictures/{page.stem}\.jpg\)\n\n```sh\nsegtool "
    assert re.match(opening, page.read_text("utf-8"))
