"""What a decoder hands on, and the running account of it."""

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from iowatch.batch import Batch
from iowatch.decode.faults import kind_of
from iowatch.decode.text import printable
from iowatch.errors import InputError
from iowatch.events import Rejected

KINDS = ("readings", "assays", "inspections", "thickness")
MAX_REASONS_SHOWN = 20
MAX_PLACES_SHOWN = 5


@dataclass
class Decoded:
    batch: Batch = field(default_factory=Batch)
    rejected: list[Rejected] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Records, which `len(batch)` is not: an assay with sulphur and TAN is one record and two samples.
    taken: int = 0

    @classmethod
    def on_entry(cls, corrections: int, refused: list[Rejected]) -> "Decoded":
        """What the engine found in records that had been counted as taken."""
        warning = f"corrections, where a later value replaced one with the same time: {corrections:,}"
        return cls(rejected=refused, warnings=[warning] if corrections else [], taken=-len(refused))

    @property
    def rejected_count(self) -> int:
        """Records, since one `Rejected` may stand for many."""
        return sum(each.count for each in self.rejected)


def batches(parts: Iterable[Decoded], reject: Callable[[list[Rejected]], object]) -> Iterator[Batch]:
    for part in parts:
        reject(part.rejected)
        yield part.batch


class Tally:
    """Counts what was taken, and what was rejected by reason."""

    def __init__(self) -> None:
        self.taken = 0
        self.rejected = 0
        self.warnings: dict[str, None] = {}
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, list[Rejected]] = {}

    def add(self, decoded: Decoded) -> Decoded:
        self.taken += decoded.taken
        self.warnings |= dict.fromkeys(decoded.warnings)
        for each in decoded.rejected:
            kind = kind_of(each.reason)
            self.rejected += each.count
            self._counts[kind] += each.count
            examples = self._examples.setdefault(kind, [])
            if len(examples) < MAX_PLACES_SHOWN:
                examples.append(each)
        return decoded

    def summary(self) -> list[str]:
        """The warnings, then the rejections by reason with their places. Empty if all is well."""
        lines = [f"warning: {warning}" for warning in self.warnings]
        if self.rejected:
            lines.append(f"{self.rejected:,} of {self.rejected + self.taken:,} records rejected:")
        commonest = self._counts.most_common(MAX_REASONS_SHOWN)
        for kind, count in commonest:
            examples = self._examples[kind]
            more = ", …" if count > len(examples) else ""
            lines.append(f"  {count:,} × {examples[0].reason} ({_places(examples)}{more})")
        if others := len(self._counts) - len(commonest):
            lines.append(f"  {self.rejected - sum(n for _, n in commonest):,} × {others:,} other reasons")
        return [printable(line) for line in lines]

    def report(self, *, strict: bool = False) -> None:
        """Print the summary on stderr. With `strict`, raise `InputError` if anything was rejected."""
        for line in self.summary():
            print(line, file=sys.stderr)
        if strict and self.rejected:
            raise InputError(f"--strict: {self.rejected:,} rejected")


def _places(examples: list[Rejected]) -> str:
    """Such as "a.csv line 3, 9, b.csv line 2"."""
    places, last = [], None
    for each in examples:
        match = re.fullmatch(r"(.* )(\d+)", each.origin)
        places.append(match[2] if match and match[1] == last else each.origin)
        last = match and match[1]
    return ", ".join(places)
