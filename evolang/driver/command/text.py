"""Text files and numbers, as people and programs write them."""

import codecs
import re

from evolang.platforms import ansi_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Fortran writes 1.0D+5, and drops the letter when an exponent has three digits: 0.5771964-104.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdDqQ]([+-]?\d+))?|([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)
_SPECIAL = re.compile(r"[+-]?(?:inf|infinity|nan)", re.IGNORECASE | re.ASCII)


def encoding_of(data: bytes) -> str:
    """By the byte-order mark; else UTF-16 if every other byte is 0; else UTF-8 or the ANSI code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for zeros, others, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and not others.count(0):
            return encoding
    return "utf-8" if _is_mostly_utf8(data) else ansi_code_page()


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether its stray bytes are no more than its characters beyond ASCII."""
    text = data.decode("utf-8", "ignore")
    return len(data) - len(text.encode()) <= len(text) - len(text.encode("ascii", "ignore"))


def decoded(data: bytes, errors: str = "replace") -> str:
    """The text, with plain line ends."""
    encoding, ansi = encoding_of(data), ansi_code_page()
    if encoding in ("utf-8", ansi) and not data.isascii():  # several programs may have written to one log
        lines = data.splitlines(keepends=True)
        text = "".join(line.decode("utf-8" if _is_mostly_utf8(line) else ansi, errors) for line in lines)
    else:
        text = data.decode(encoding, errors)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def number_in(text: str) -> float | None:
    """The number that the whole text spells, if it spells one."""
    text = text.strip()
    if len(text) > 400:
        return None
    if match := _NUMBER.fullmatch(text):
        return float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    return float(text) if _SPECIAL.fullmatch(text) else None
