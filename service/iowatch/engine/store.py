"""The key-value interface through which the engine keeps all its state."""

from functools import cache
from typing import Any, Generic, Protocol, TypeVar, cast

import msgspec

T = TypeVar("T")

SEPARATOR = "\x1f"


class Store(Protocol):
    """Reads see earlier writes. The runner commits the writes of one step together, or not at all."""

    def get(self, key: str, /) -> bytes | None: ...

    def put(self, key: str, value: bytes, /) -> None: ...

    def delete(self, key: str, /) -> None: ...


class MemoryStore:
    """A store in a dict. Given a `base`, it reads through to that and leaves it unchanged."""

    def __init__(self, base: Store | None = None) -> None:
        self.base = base
        self.values: dict[str, bytes | None] = {}

    def get(self, key: str) -> bytes | None:
        return self.values.get(key) if self.base is None or key in self.values else self.base.get(key)

    def put(self, key: str, value: bytes) -> None:
        self.values[key] = value

    def delete(self, key: str) -> None:
        self.values[key] = None


class Scope:
    """The keys under one prefix. No name from a plant file can hold the separator."""

    def __init__(self, store: Store, prefix: str = "") -> None:
        self._store = store
        self._prefix = prefix

    def under(self, *names: str) -> "Scope":
        return Scope(self._store, self._prefix + SEPARATOR.join(names) + SEPARATOR)

    def get(self, key: str) -> bytes | None:
        return self._store.get(self._prefix + key)

    def put(self, key: str, value: bytes) -> None:
        self._store.put(self._prefix + key, value)

    def delete(self, key: str) -> None:
        self._store.delete(self._prefix + key)

    def load(self, key: str, kind: type[T]) -> T | None:
        raw = self.get(key)
        value: T | None = None if raw is None else _decoder(cast(Any, kind)).decode(raw)
        return value

    def save(self, key: str, value: object) -> None:
        self.put(key, msgspec.msgpack.encode(value))


class Kept(Generic[T]):
    """A small record that stays in memory between steps, and is written only when it has changed."""

    def __init__(self, scope: Scope, key: str, kind: type[T]) -> None:
        self._scope, self._key = scope, key
        stored = scope.load(key, kind)
        self.value: T = kind() if stored is None else stored
        self._written = msgspec.msgpack.encode(self.value)

    def save(self) -> None:
        if (raw := msgspec.msgpack.encode(self.value)) != self._written:
            self._scope.put(self._key, raw)
            self._written = raw


@cache
def _decoder(kind: Any) -> msgspec.msgpack.Decoder[Any]:
    return msgspec.msgpack.Decoder(kind)
