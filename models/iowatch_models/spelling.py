"""Hints for a word that is not among the valid ones."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

_MAX_LETTERS = 80
_MAX_CHOICES_LISTED = 20


def nearest(word: str, valid: Iterable[str]) -> str | None:
    """The valid word that was most likely meant: itself in another case, its longer form, or one like it."""
    word = word[:_MAX_LETTERS].casefold()
    words = {each.casefold(): each for each in valid}
    longer = sorted(each for each in words if f"{each}_".startswith(f"{word}_"))
    found = longer or get_close_matches(word, words, n=1)
    return words[found[0]] if found else None


def suggestion(word: str, valid: Iterable[str]) -> str:
    """A hint to append to an error: the nearest valid word, or all of them where they are few."""
    choices = list(dict.fromkeys(valid))
    if meant := nearest(word, choices):
        return f"; did you mean {meant!r}?"
    return f"; expected one of: {', '.join(choices)}" if 0 < len(choices) <= _MAX_CHOICES_LISTED else ""


def unknown(what: str, word: str, valid: Iterable[str]) -> str:
    """
    >>> unknown("factor", "temprature", ["temperature", "ph"])
    "unknown factor 'temprature'; did you mean 'temperature'?"
    >>> unknown("factor", "soil", ["coil", "soil_corrosivity"])
    "unknown factor 'soil'; did you mean 'soil_corrosivity'?"
    """
    return f"unknown {what} {word[:_MAX_LETTERS]!r}{suggestion(word, valid)}"


def require_known(place: str, what: str, words: Iterable[str], valid: Collection[str]) -> None:
    """Refuse the first of `words` that is not valid, naming its place in the file."""
    for word in words:
        if word not in valid:
            raise ValueError(f"{place}: {unknown(what, word, valid)}")
