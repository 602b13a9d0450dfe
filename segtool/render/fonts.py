"""Finding a font for text that Pillow's own, which has little beyond ASCII, cannot draw."""

from __future__ import annotations

import subprocess
import threading
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache

from PIL import ImageFont

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

# Of Linux, macOS and Windows. Where there is fontconfig, it knows of the others.
_FILES = (
    *("DejaVuSans.ttf", "NotoSansCJK-Regular.ttc"),
    *("Arial Unicode.ttf", "Hiragino Sans GB.ttc", "AppleSDGothicNeo.ttc"),
    *("segoeui.ttf", "msyh.ttc", "malgun.ttf", "Nirmala.ttf"),
)
_NO_LETTER = "\U0010ffff"
_suggested: list[str] = []
_searching = threading.Lock()


def drawable(text: str, size: int) -> tuple[str, Font]:
    """The text, with letters that no font has as their code points, and the font to draw it in."""
    text = _printable(text)
    file, missing = _choose(text)
    return "".join(f"[{ord(x):04X}]" if x in missing else x for x in text), _font(file, size)


def missing_font(texts: Iterable[str]) -> list[str]:
    """A warning, if `drawable` must replace some letters."""
    for text in texts:
        if _choose(_printable(text))[1]:
            return [
                f"no font here has the letters of {text}, so their code points are drawn; "
                "install one that does, such as Noto Sans CJK"
            ]
    return []


def _printable(text: str) -> str:
    # macOS stores accents and Hangul decomposed, which simple text layout draws apart.
    composed = unicodedata.normalize("NFC", text)
    return "".join(x if x.isprintable() else " " if x.isspace() else "?" for x in composed)


def _choose(text: str) -> tuple[str | None, set[str]]:
    """The font file that lacks the fewest of the letters, and those letters."""
    letters = set(text)
    best, missing = None, {x for x in letters if not x.isascii()}
    with _searching:
        for file in _candidates(missing) if missing else ():
            if len(lacking := {x for x in letters if not _has(file, x)}) < len(missing):
                best, missing = file, lacking
            if not missing:
                break
    return best, missing


def _candidates(letters: set[str]) -> Iterator[str]:
    yield from (*_FILES, *_suggested)
    for letter in sorted(letters):
        if (file := _fontconfig(letter)) and file not in _suggested:
            _suggested.append(file)
            yield file


@cache
def _fontconfig(letter: str) -> str | None:
    command = ["fc-match", "--format=%{file}", f"sans:charset={ord(letter):x}"]
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.run(command, capture_output=True, text=True, timeout=10).stdout
    return None


@cache
def _has(file: str, letter: str) -> bool:
    """A font draws all the letters that it lacks alike."""
    if not _opens(file):
        return False
    drawn, box = (_font(file, 16).getmask(x) for x in (letter, _NO_LETTER))
    return letter == " " or (drawn.size, bytes(drawn)) != (box.size, bytes(box))


@cache
def _opens(file: str) -> bool:
    with suppress(OSError):
        return bool(_font(file, 16))
    return False


@cache
def _font(file: str | None, size: int) -> Font:
    return ImageFont.truetype(file, size) if file else ImageFont.load_default(size)
