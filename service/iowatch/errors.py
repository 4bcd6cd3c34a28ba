"""The one error that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager

from iowatch_models.spelling import suggestion

__all__ = ["InputError", "faults_of", "suggestion"]


class InputError(Exception):
    """Unusable input or configuration. The message names the file, row or field, and the fix."""


@contextmanager
def faults_of(file: object) -> Iterator[None]:
    """Turn a ValueError into an `InputError` that names the file on each of its lines."""
    try:
        yield
    except ValueError as error:
        raise InputError("\n".join(f"{file}: {line}" for line in str(error).splitlines())) from None
