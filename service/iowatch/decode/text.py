"""Text as people and programs leave it, made comparable."""

import codecs
import re
import unicodedata

# An error handler: a byte that is not UTF-8, in text that otherwise is, was most likely typed on Windows.
STRAY_BYTES = "iowatch-stray-bytes"

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(STRAY_BYTES, _as_cp1252)


def tidy(text: str) -> str:
    """The same words, with plain single spaces, composed accents and nothing invisible."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def folded(text: str) -> str:
    """Equal for names that differ only in case, spacing or the width of their letters."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def squashed(text: str) -> str:
    """Only the letters and digits, so that "Sulfur (wt %)" and "sulfur_wt_pct" are equal."""
    return "".join(each for each in folded(text).replace("%", "pct") if each.isalnum())


def printable(line: str) -> str:
    """A file's text must not move a terminal's cursor."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in line)
