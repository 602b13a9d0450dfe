"""HEIC and HEIF files, through the `heic` extra."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from segtool.errors import import_extra
from segtool.io.formats.stored import Request, Stored


def decode(file: BinaryIO, request: Request) -> Stored:
    heif = import_extra("pillow_heif", "heic", "reading HEIC").open_heif(
        file, convert_hdr_to_8bit=False
    )
    image = heif[request.page_index(len(heif))]
    request.check_size(image.size[1], image.size[0], 3 + image.has_alpha)
    # The library has turned the image upright, and widened 10 or 12 bits to 16.
    return Stored(
        np.array(image),
        has_alpha=image.has_alpha,
        profile=image.info.get("icc_profile"),
        pages=len(heif),
    )
