"""Named tokens. A data folder keeps their hashes in `tokens.json`."""

import hashlib
import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import msgspec

from iowatch.errors import InputError, suggestion

FILE_NAME = "tokens.json"
FORMAT = 1
# Whoever holds IOWATCH_TOKEN, and whoever uses a service that has no tokens.
ADMIN, LOCAL = "admin", "local"

Role = Literal["read", "ingest", "operate"]
ROLES: frozenset[Role] = frozenset(("read", "ingest", "operate"))


class Token(msgspec.Struct, frozen=True):
    name: str
    roles: list[Role]
    sha256: str


class _Versioned(msgspec.Struct):
    format: int


class _File(_Versioned):
    tokens: list[Token]


def digest(secret: str) -> str:
    # Named tokens are 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="backslashreplace")).hexdigest()


def read_tokens(folder: Path) -> list[Token] | None:
    """None if the folder has never had one."""
    path = folder / FILE_NAME
    try:
        raw = path.read_bytes()
        if (stored := msgspec.json.decode(raw, type=_Versioned).format) > FORMAT:
            raise InputError(f"{path}: format {stored} is newer than this iowatch reads; upgrade iowatch")
        return msgspec.json.decode(raw, type=_File).tokens
    except FileNotFoundError:
        return None
    except (OSError, msgspec.DecodeError) as error:
        raise InputError(f"{path}: {error}") from None


def add_token(folder: Path, name: str, roles: Iterable[Role]) -> str:
    """Returns the token itself, which is kept nowhere."""
    tokens = read_tokens(folder) or []
    if not 0 < len(name) <= 100 or name != name.strip() or not name.isprintable():
        raise InputError("a token's name is up to 100 printable characters, with no space at either end")
    if name in (ADMIN, LOCAL, *(token.name for token in tokens)):
        raise InputError(f"the name {name!r} is taken")
    secret = f"iow_{secrets.token_urlsafe(32)}"
    _write(folder, [*tokens, Token(name, sorted(set(roles)), digest(secret))])
    return secret


def revoke_token(folder: Path, name: str) -> None:
    tokens = read_tokens(folder) or []
    if name not in (names := [token.name for token in tokens]):
        raise InputError(f"{folder} has no token named {name!r}{suggestion(name, names)}")
    _write(folder, [token for token in tokens if token.name != name])


def _write(folder: Path, tokens: list[Token]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f"{FILE_NAME}.{os.getpid()}"
    draft.touch(mode=0o600)
    with draft.open("wb") as file:
        file.write(msgspec.json.format(msgspec.json.encode(_File(FORMAT, tokens))) + b"\n")
        file.flush()
        os.fsync(file.fileno())
    draft.replace(folder / FILE_NAME)
