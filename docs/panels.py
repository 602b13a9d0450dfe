"""Any input or output file as a picture, and captioned pictures side by side."""

from __future__ import annotations

import csv
import math
from collections.abc import Sequence
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from segtool.io.formats.stored import Request
from segtool.io.images import read_picture
from segtool.io.pixels import pixels_of
from segtool.render.backdrop import backdrop

HEIGHT, CAPTION, GAP = 320, 28, 8
_GROUND, _LINES, _FRAMES = "#f3f5f7", 14, 9


def panel(folder: Path, name: str) -> Image.Image:
    """Draw a file. `a+b` lays b over a, and a pattern gives a grid.

    After `@` come a raster's bands, a video's frames, or the columns of a table to list or, with
    `~` between them, to plot.
    """
    if "+" in name:
        under, over = name.split("+")
        layers = panel(folder, under).convert("RGBA"), Image.open(folder / over).convert("RGBA")
        return Image.alpha_composite(*layers).convert("RGB")
    name, _, detail = name.partition("@")
    path, parts = folder / name, detail.split(",") if detail else []
    if "*" in name:
        return grid([panel(x.parent, x.name) for x in sorted(folder.glob(name))])
    if path.suffix == ".mp4":
        return _frames(path, list(map(int, parts)))
    if path.suffix == ".tif":
        request = Request(bands=tuple(map(int, parts)) or None)
        return Image.fromarray(backdrop(pixels_of(read_picture(path, request))))
    if path.suffix == ".html":
        return _screenshot(path)
    if path.suffix == ".csv":
        return _table(path, parts)
    if path.suffix in (".png", ".jpg"):
        return _on_squares(Image.open(path).convert("RGBA"))
    return _text([[line] for line in path.read_text("utf-8").splitlines() if line])


def grid(pictures: Sequence[Image.Image]) -> Image.Image:
    from PIL.ImageOps import pad

    columns, size = math.ceil(math.sqrt(len(pictures))), pictures[len(pictures) // 2].size
    rows, gap = math.ceil(len(pictures) / columns), size[0] // 50
    sheet = Image.new(
        "RGB", (columns * (size[0] + gap) - gap, rows * (size[1] + gap) - gap), "white"
    )
    for index, picture in enumerate(pictures):
        row, column = divmod(index, columns)
        place = column * (size[0] + gap), row * (size[1] + gap)
        sheet.paste(pad(picture, size, color=_GROUND), place)
    return sheet


def captioned(rows: Sequence[dict[str, Image.Image]], height: int = HEIGHT) -> Image.Image:
    widths = [[round(x.width * height / x.height) for x in row.values()] for row in rows]
    size = max(sum(row) + GAP * (len(row) - 1) for row in widths), len(rows) * (height + CAPTION)
    sheet, font = Image.new("RGB", size, "white"), ImageFont.load_default(17)
    for number, row in enumerate(rows):
        left, top = 0, number * (height + CAPTION)
        for (caption, picture), width in zip(row.items(), widths[number], strict=True):
            ImageDraw.Draw(sheet).text((left + 2, top + 4), caption, "black", font)
            fitted = picture.resize((width, height), Image.Resampling.LANCZOS)
            sheet.paste(fitted, (left, top + CAPTION))
            left += width + GAP
    return sheet


def _frames(path: Path, wanted: list[int]) -> Image.Image:
    with av.open(path) as video:
        frames = [frame.to_image() for frame in video.decode(video=0)]
    evenly = [(2 * n + 1) * len(frames) // (2 * _FRAMES) for n in range(_FRAMES)]
    return grid([frames[n] for n in wanted or evenly])


def _on_squares(picture: Image.Image) -> Image.Image:
    squares = np.add(*np.indices(picture.size[::-1]) // 10) % 2
    ground = Image.fromarray(np.uint8(225 + 30 * squares)).convert("RGBA")
    return Image.alpha_composite(ground, picture).convert("RGB")


def _table(path: Path, columns: list[str]) -> Image.Image:
    with open(path, encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    if "~" not in columns[0]:
        cells = [columns, *([row[name] for name in columns] for row in rows)]
        return _text(cells if len(rows) > 1 else list(zip(*cells, strict=True)))
    points = np.array([[row[name] for name in columns[0].split("~")] for row in rows], float)
    points = (points - points.min(axis=0)) * (860 / np.ptp(points[:, 0]))
    picture = Image.new("RGB", (900, round(points[:, 1].max()) + 40), _GROUND)
    for x, y in points + 20:
        ImageDraw.Draw(picture).circle((x, picture.height - y), 3.5, "#59636e")
    return picture


def _text(rows: Sequence[Sequence[str]]) -> Image.Image:
    rows, font = rows[:_LINES], ImageFont.load_default(30)
    widths = [max(map(font.getlength, column)) + 36 for column in zip(*rows, strict=True)]
    picture = Image.new("RGB", (round(sum(widths)) + 24, 2 * HEIGHT), _GROUND)
    for number, row in enumerate(rows):
        for left, cell in zip(np.cumsum([24, *widths]), row, strict=False):
            ImageDraw.Draw(picture).text((left, 20 + 43 * number), cell, "#1b1f24", font)
    return picture


def _screenshot(path: Path) -> Image.Image:
    """Show the page with a stroke of each of three classes."""
    import shutil
    from io import BytesIO

    from playwright.sync_api import sync_playwright

    strokes = ((560, 240, 640, 215), (380, 400, 480, 520), (800, 200, 850, 480))
    with sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        page = browser.new_page(viewport={"width": 1200, "height": 740})
        page.goto(path.as_uri())
        page.get_by_text("Nothing marked").wait_for()
        for number, stroke in enumerate(strokes, start=1):
            page.keyboard.press(str(number))
            page.check("[value=brush]" if number == 3 else "[value=segments]")
            page.mouse.move(*stroke[:2])
            page.mouse.down()
            page.mouse.move(*stroke[2:])
            page.mouse.up()
        clip = {"x": 0, "y": 0, "width": 1200, "height": 840}
        return Image.open(BytesIO(page.screenshot(full_page=True, clip=clip))).convert("RGB")
