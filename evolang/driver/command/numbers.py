"""Numbers as programs print them."""

import re

# Fortran writes 1.0D+5, and drops the letter when an exponent has three digits: 0.5771964-104.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdDqQ]([+-]?\d+))?|([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)
_SPECIAL = re.compile(r"[+-]?(?:inf|infinity|nan)", re.IGNORECASE | re.ASCII)


def number_in(text: str) -> float | None:
    """The number that the whole text spells, if it spells one."""
    text = text.strip()
    if len(text) > 400:
        return None
    if match := _NUMBER.fullmatch(text):
        return float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    return float(text) if _SPECIAL.fullmatch(text) else None
