"""Which of the plant's tags each row is of, and the count of those that it does not have."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import polars as pl

from iowatch.decode.catalogue import Names
from iowatch.decode.faults import Unknown, Unusable
from iowatch.decode.files.columns import Array, Faults, distinct, groups, has_runs
from iowatch.decode.text import tidy
from iowatch.errors import suggestion

MAX_NAMES_KEPT = 20_000
# Codes for what is no tag. The others index `TagCodes.ids`.
FAULTY, UNKNOWN, MARKER = 0, 1, 2

_MAX_SUGGESTIONS = 20
# What WinCC writes in place of a tag when its runtime stops or a log ends.
_MARKERS = {"$RT_OFF$", "$RT_ON$", "$RT_COUNT$", "$RT_DIS$", "$RT_ERR$"}


class TagCodes:
    def __init__(self, names: Names) -> None:
        self._names = names
        self.ids = ["", "", ""]
        self._codes: dict[str, int] = {}
        self.unknown: Counter[str] = Counter()
        # The names in the last column and their codes, since the next most likely has the same.
        self._last: tuple[pl.Enum, Array] | None = None

    @property
    def any_known(self) -> bool:
        return bool(self._codes)

    def of_name(self, name: str) -> int:
        """Raises `Unusable` for what cannot be a name."""
        if name.strip() in _MARKERS:
            return MARKER
        try:
            tag = self._names.require(name)
        except Unknown:
            return UNKNOWN
        if tag not in self._codes:
            self._codes[tag] = len(self.ids)
            self.ids.append(tag)
        return self._codes[tag]

    def of_column(self, cells: pl.Series, faults: Faults) -> Array:
        if self._last and not has_runs(cells):
            known, known_codes = self._last
            # An export at fixed intervals lists the same tags in the same order at every time.
            period = len(known_codes)
            repeats = period < len(cells) and cells[period:].eq_missing(cells[:-period]).all()
            indexes = (cells[:period] if repeats else cells).cast(known, strict=False)
            if not indexes.null_count():
                return np.resize(known_codes.take(indexes.to_physical().to_numpy()), len(cells))
        names, indexes_used = distinct(cells)
        codes, own = np.full(len(names), FAULTY, np.int32), Faults(len(names))
        for index, name in enumerate(names):
            try:
                codes[index] = self.of_name(name)
            except Unusable as fault:
                own.mark(index, str(fault))
        faults.include(own, indexes_used)
        self._last = (pl.Enum(names), codes) if (codes != FAULTY).all() else None
        return codes.take(indexes_used)

    def count_unknown(self, names: pl.Series, rows: Array) -> Iterator[tuple[str, Array]]:
        """For rows of unknown tags, and the name in each: the reason for each name, with its rows."""
        different, indexes = distinct(names)
        for index, among in groups(indexes):
            name = tidy(different[index])
            if name in self.unknown or len(self.unknown) < MAX_NAMES_KEPT:
                self.unknown[name] += len(among)
            hint = suggestion(name, self._names.ids) if name in islice(self.unknown, _MAX_SUGGESTIONS) else ""
            yield f"{Unknown('tag', name)}{hint if hint.endswith('?') else ''}", rows[among]
