"""The wrapping of messages on the internal topics: a mark, the format's version, and MessagePack."""

from typing import Any, Generic, TypeVar

import msgspec

from iowatch.kafka.changelog import refuse_newer

T = TypeVar("T")

_MARK = b"\x00iow"


class Envelope(Generic[T]):
    def __init__(self, what: str, version: int, kind: Any) -> None:
        self._what, self._version = what, version
        self._decoder: msgspec.msgpack.Decoder[T] = msgspec.msgpack.Decoder(kind)

    def wrap(self, content: T) -> bytes:
        return _MARK + bytes([self._version]) + msgspec.msgpack.encode(content)

    def unwrap(self, message: bytes | None) -> T:
        """Raises ValueError for what no worker wrote, and `InputError` for what a newer one did."""
        if not message or not message.startswith(_MARK) or message == _MARK:
            raise ValueError(f"not a message of {self._what}")
        refuse_newer(self._what, message[len(_MARK)], self._version)
        return self._decoder.decode(memoryview(message)[len(_MARK) + 1 :])
