"""Take in the files that appear in a folder. They are left where they are."""

import hashlib
import logging
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

from iowatch.decode import Decoded
from iowatch.errors import InputError
from iowatch.events import Rejected
from iowatch.web.intake import decoded_file, take
from iowatch.web.service import Service

SETTLED_AFTER_S = 2.0
MAX_FILES_AT_ONCE = 200

_UNFINISHED = ".tmp", ".part", ".partial", ".filepart", ".crdownload", "~"
_log = logging.getLogger(__name__)


class Watcher:
    """A file is read once it has stopped changing, and again whenever it has changed."""

    def __init__(self, service: Service, folder: Path, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._service, self._folder, self._clock_s = service, folder.resolve(), clock_s
        if service.data.folder.resolve() == self._folder:
            raise InputError("--watch must be another folder than --data")
        # By file: its version, and when that was first seen.
        self._seen: dict[Path, tuple[int, float]] = {}
        # Refused files are remembered only here, since a restart may bring a plant file that reads them.
        self._done: dict[Path, int] = {}

    def run(self) -> None:
        if not (files := self._settled()):
            return
        usable, parts = [], []
        # Files that came together are judged together, or the seam between two months could page someone.
        with ExitStack() as stack:
            for path in files:
                name = path.name.encode(errors="replace").decode()
                try:
                    parts.append(stack.enter_context(decoded_file(self._service, path, name)))
                    usable.append(path)
                except Exception as error:
                    # Whatever is wrong with one file, the others must get in.
                    why = str(error) if isinstance(error, InputError | OSError) else repr(error)
                    _log.warning("watch: refused %r: %r", name, why)
                    parts.append(iter([Decoded(rejected=[Rejected.of(f"unusable file: {why}", name, "")])]))
            receipt = take(self._service, chain.from_iterable(parts))
        with self._service.data.writing() as database:
            for path in usable:
                database.set_position(_name(path), self._seen[path][0])
        self._done |= {path: self._seen[path][0] for path in files}
        if usable:
            names = ", ".join(repr(path.name) for path in usable)
            _log.info("watch: %s: %s taken, %s refused", names, f"{receipt.taken:,}", f"{receipt.refused:,}")
        for warning in receipt.warnings:
            _log.warning("watch: %r", warning)

    def _settled(self) -> list[Path]:
        """Oldest first, so that a later file's corrections win."""
        now_s, found = self._clock_s(), self._list()
        seen = {path: (_version(status), now_s) for path, status in found.items()}
        self._seen = seen | {
            path: was for path, was in self._seen.items() if was[0] == seen.get(path, [0])[0]
        }
        self._done = {path: version for path, version in self._done.items() if path in found}
        ready = []
        with self._service.reading() as database:
            for path, (version, since_s) in self._seen.items():
                if path not in self._done:
                    self._done[path] = database.position(_name(path)) or 0
                if self._done[path] != version and now_s - since_s >= SETTLED_AFTER_S:
                    ready.append(path)
        return sorted(ready, key=lambda path: (found[path].st_mtime_ns, path))[:MAX_FILES_AT_ONCE]

    def _list(self) -> dict[Path, os.stat_result]:
        found = {}
        for path in self._folder.iterdir():
            if not path.name.startswith((".", "~")) and not path.name.lower().endswith(_UNFINISHED):
                try:
                    if path.is_file() and (status := path.stat()).st_size:
                        found[path] = status
                except OSError:
                    continue
        return found


def _version(status: os.stat_result) -> int:
    text = f"{status.st_size} {status.st_mtime_ns}".encode()
    return int.from_bytes(hashlib.blake2b(text, digest_size=7).digest())


def _name(path: Path) -> str:
    return f"watched {path.name!a}"
