"""Self-contained HTML pages, put together from the files in `assets/`."""

from __future__ import annotations

import base64
import hashlib
import html
import json
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any


def render_page(name: str, title: str, data: Any, scripts: Sequence[str] = ()) -> bytes:
    """The page made of `name`.html, .css and .js, within page.html and on top of base.css.

    Any further `scripts` precede its own, in one module, which finds `data` as JSON in the element
    `#data`. Nothing else may run, and nothing is loaded but data: and blob: addresses.
    """
    script = "\n".join(_asset(f"{part}.js") for part in (*scripts, name))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = Template(_asset("page.html")).substitute(
        title=html.escape(title),
        style=_asset("base.css") + _asset(f"{name}.css"),
        body=_asset(f"{name}.html"),
        # Without a "<", no text can end the script element that holds it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        script=script,
        script_digest=digest,
    )
    return page.encode(errors="replace")


def data_url(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _asset(name: str) -> str:
    return (files("segtool.render") / "assets" / name).read_text(encoding="utf-8")
