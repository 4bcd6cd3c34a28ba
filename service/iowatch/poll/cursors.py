"""How far each tag has been delivered, kept across restarts."""

import os
from pathlib import Path

import msgspec

from iowatch.errors import InputError
from iowatch.times import EARLIEST_MS, LATEST_MS

FORMAT = 1
FILE_NAME = "pi-cursors.json"


class _Versioned(msgspec.Struct):
    format: int


class _Stored(_Versioned):
    newest_ms: dict[str, int]


class Cursors:
    """The time of each tag's newest delivered value."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / FILE_NAME
        self.newest_ms = self._load() if self._path.exists() else {}

    def advance(self, newest_ms: dict[str, int]) -> None:
        """Call it only once the values have been delivered."""
        for tag, time_ms in newest_ms.items():
            self.newest_ms[tag] = max(time_ms, self.newest_ms.get(tag, time_ms))
        draft = self._path.with_suffix(f".{os.getpid()}.new")
        with draft.open("wb") as file:
            file.write(msgspec.json.encode(_Stored(FORMAT, self.newest_ms)))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)

    def _load(self) -> dict[str, int]:
        content = self._path.read_bytes()
        try:
            if (given := msgspec.json.decode(content, type=_Versioned).format) > FORMAT:
                raise InputError(
                    f"{self._path}: format {given} is newer than this iowatch reads ({FORMAT});"
                    " upgrade iowatch"
                )
            newest_ms = msgspec.json.decode(content, type=_Stored).newest_ms
            if not all(EARLIEST_MS <= time_ms < LATEST_MS for time_ms in newest_ms.values()):
                raise ValueError("a time is out of range")
        except (ValueError, msgspec.DecodeError) as error:
            raise InputError(
                f"{self._path}: is damaged ({error}); delete it to read again from --since"
            ) from None
        return newest_ms
