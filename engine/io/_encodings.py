"""Bytes to text, in whichever encoding they were saved."""

import codecs

from engine.io._code_pages import TITLES, code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and a notice if its encoding had to be guessed."""
    encoding, notice = (encoding, None) if encoding else guess_encoding(raw)
    return raw.decode(encoding, errors="replace").lstrip("\ufeff"), notice


def guess_encoding(raw: bytes) -> tuple[str, str | None]:
    """A codec, and a notice unless the bytes leave no doubt."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding, None
    if raw[:200].count(0) > len(raw[:200]) / 5:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[0:200:2].count(0) else "utf-16-be"
        return encoding, "text was read as UTF-16."
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        text = raw.decode("utf-8", errors="replace")
        if 4 * text.count("\ufffd") < len(text) - len(text.encode("ascii", errors="ignore")):
            return "utf-8", "a few bytes are not UTF-8 like the rest, and were replaced."
        page = code_page(raw)
        return page, f"text was read as {TITLES[page]}."
    return "utf-8", None
