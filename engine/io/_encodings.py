"""Bytes to text, in whichever encoding they were saved."""

import codecs

from engine.common import Notice
from engine.io._code_pages import TITLES, code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, Notice | None]:
    """The text, and a notice if its encoding had to be guessed."""
    encoding, notice = guess_encoding(raw, encoding)
    return raw.decode(encoding, errors="replace").lstrip("\ufeff"), notice


def note_guess(name: str, guess: Notice | None, notices: list[Notice]) -> None:
    """Add the notice of `decode` or `guess_encoding`, if there is one, with the name of its file."""
    if guess:
        notices.append(Notice.info("{name}: {guess}", name=name, guess=guess))


def guess_encoding(raw: bytes, chosen: str | None = None) -> tuple[str, Notice | None]:
    """A codec, and a notice unless the user has chosen it or the bytes allow no other."""
    if chosen:
        return chosen, None
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding, None
    if raw[:200].count(0) > len(raw[:200]) / 5:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[0:200:2].count(0) else "utf-16-be"
        return encoding, Notice.info("text was read as {encoding}.", encoding="UTF-16")
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        text = raw.decode("utf-8", errors="replace")
        if 4 * text.count("\ufffd") < len(text) - len(text.encode("ascii", errors="ignore")):
            return "utf-8", Notice.info("a few bytes are not UTF-8 like the rest, and were replaced.")
        page = code_page(raw)
        return page, Notice.info("text was read as {encoding}.", encoding=TITLES[page])
    return "utf-8", None
