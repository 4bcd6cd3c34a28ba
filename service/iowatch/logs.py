"""Logs as one JSON object per line on stderr, with secrets struck out."""

import json
import logging
import threading
import traceback
from collections.abc import Iterable
from datetime import UTC, datetime

# During an outage the Kafka clients say the same thing many times a second.
REPEAT_AFTER_S = 30.0
_MAX_REMEMBERED = 1000
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "data"}


class JsonFormatter(logging.Formatter):
    """What a call passes as `extra` becomes fields."""

    def __init__(self, secrets: Iterable[str | None] = ()) -> None:
        super().__init__()
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        fields = {"message": record.getMessage()}
        fields |= {name: value for name, value in vars(record).items() if name not in _STANDARD}
        if record.exc_info and (error := record.exc_info[1]):
            fields["error"] = repr(error)
            if logging.getLogger("iowatch").isEnabledFor(logging.DEBUG):
                fields["traceback"] = "".join(traceback.format_exception(error))
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"time": time, "level": record.levelname.lower(), "logger": record.name}
        return json.dumps(line | {name: self._safe(value) for name, value in fields.items()})

    def _safe(self, value: object) -> object:
        if value is None or isinstance(value, int):
            return value
        text = str(value)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


class LibraryRepeats(logging.Filter):
    """Lets each of a library's messages through at most once in `REPEAT_AFTER_S`."""

    def __init__(self) -> None:
        super().__init__()
        self._last_s: dict[tuple[str, str], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name.startswith("iowatch"):
            return True
        key = record.name, str(record.msg)
        if record.created - self._last_s.get(key, 0) < REPEAT_AFTER_S:
            return False
        if len(self._last_s) >= _MAX_REMEMBERED:
            self._last_s.clear()
        self._last_s[key] = record.created
        return True


def configure(level: str = "info", secrets: Iterable[str | None] = ()) -> None:
    """Log iowatch's own messages from `level` up, and the libraries' errors; at "debug", their news too."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(secrets))
    if level != "debug":
        handler.addFilter(LibraryRepeats())
    # Never below INFO: at DEBUG the Kafka clients print whole requests, the login among them.
    logging.basicConfig(handlers=[handler], level="INFO" if level == "debug" else "ERROR", force=True)
    logging.getLogger("iowatch").setLevel(level.upper())
    logging.captureWarnings(True)
    threading.excepthook = lambda failure: logging.error("a thread failed: %r", failure.exc_value)
