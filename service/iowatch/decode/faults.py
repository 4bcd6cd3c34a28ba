"""Why a record cannot be used, and the list of those that could not."""

from iowatch.events import Rejected

MAX_LISTED = 1000


class Unusable(Exception):
    """Rejects one record. Its text is the kind of fault, then after a colon the particulars."""


class Ambiguous(Unusable):
    """A value with two meanings, which `setting` chooses between."""

    def __init__(self, fault: str, setting: str, choices: str) -> None:
        super().__init__(f"{fault}; set {setting} to {choices}")
        self.fault, self.setting, self.choices = fault, setting, choices


class Unknown(Unusable):
    """A name that the plant file does not have."""

    def __init__(self, what: str, name: object) -> None:
        super().__init__(f"unknown {what} {shown(name)}")
        self.what, self.name = what, name


def shown(value: object) -> str:
    """A value as a reason quotes it."""
    text = repr(value[:100] if isinstance(value, str) else value)
    return text if len(text) <= 100 else f"{text[:99]}…"


def kind_of(reason: str) -> str:
    return reason if reason.startswith("unknown ") else reason.partition(": ")[0]


class Rejections:
    """Lists the first `MAX_LISTED` rejections one by one, and counts the rest by their kind."""

    def __init__(self) -> None:
        self.room = MAX_LISTED
        self._listed: list[Rejected] = []
        self._firsts: dict[str, tuple[str, str, str | bytes]] = {}
        self._counts: dict[str, int] = {}

    def add(self, reason: str, origin: str, payload: str | bytes) -> None:
        if self.room > 0:
            self.room -= 1
            self._listed.append(Rejected.of(reason, origin, payload))
        else:
            self.count(reason, origin, payload)

    def count(self, reason: str, origin: str, payload: str | bytes, count: int = 1) -> None:
        """Add to the one `Rejected` that stands for all of this kind, and shows the first of them."""
        kind = kind_of(reason)
        if kind not in self._counts and len(self._counts) >= MAX_LISTED:
            kind = reason = "more unknown names and other faults than can be listed"
        self._firsts.setdefault(kind, (reason, origin, payload))
        self._counts[kind] = self._counts.get(kind, 0) + count

    def take_listed(self) -> list[Rejected]:
        listed, self._listed = self._listed, []
        return listed

    def take_counted(self) -> list[Rejected]:
        counted = [Rejected.of(*self._firsts[kind], count) for kind, count in self._counts.items()]
        self._firsts, self._counts = {}, {}
        return counted
