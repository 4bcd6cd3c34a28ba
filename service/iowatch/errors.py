"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Unusable input or configuration. The message names the file, row or field, and the fix."""


def suggestion(word: str, valid: Iterable[str]) -> str:
    """A hint to append to an error: the nearest valid word, or all of them where they are few."""
    words = {each.casefold(): each for each in valid}
    if nearest := get_close_matches(word.casefold(), words, n=1):
        return f"; did you mean {words[nearest[0]]!r}?"
    return f"; expected one of: {', '.join(words.values())}" if 0 < len(words) <= 20 else ""
