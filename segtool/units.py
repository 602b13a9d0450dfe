"""Units of length, by the names that they have in columns and label maps."""

from __future__ import annotations

import re

METRES = {"pm": 1e-12, "A": 1e-10, "nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1}
METRES |= {"km": 1e3, "in": 0.0254}
UNNAMED_UNIT = "unit"
"""The unit of a pixel size for which neither the file nor the user names one."""

_SPELLINGS = {
    r"(µ|μ|\\u00b5|u)m|microns?|micromet(er|re)s?": "um",
    r"a|å|\\u00c5|\\u212b|angstroms?": "A",
    r"inch(es)?": "in",
    "reference frame": UNNAMED_UNIT,  # OME's word
    **{f"{x}met(er|re)s?": f"{x[:1]}m" for x in ("pico", "nano", "milli", "centi", "kilo", "")},
}


def unit_name(spelling: object) -> str:
    """Normalise a unit's spelling, such as "µm" or "microns" to "um"."""
    text = str(spelling).strip().lower()
    return next((unit for words, unit in _SPELLINGS.items() if re.fullmatch(words, text)), text)
