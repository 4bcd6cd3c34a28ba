"""Ids, and references to them. Faults are ValueErrors that name the table."""

from collections.abc import Collection, Iterable
from typing import Protocol, TypeVar

from iowatch.errors import suggestion


class _Identified(Protocol):
    @property
    def id(self) -> str: ...


T = TypeVar("T", bound=_Identified)


def by_id(kind: str, tables: Iterable[T]) -> dict[str, T]:
    found: dict[str, T] = {}
    for table in tables:
        if found.setdefault(table.id, table) is not table:
            raise ValueError(f"[[{kind}]] {table.id!r}: this id is used twice")
    return found


def require(place: str, kind: str, name: str, valid: Collection[str]) -> None:
    if name not in valid:
        raise ValueError(f"{place}: unknown {kind} {name!r}{suggestion(name, valid)}")
