"""Who is asking, and what they may do. In a route, take `user: Reader`, `Ingester` or `Operator`."""

import hmac
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from iowatch.errors import InputError
from iowatch.times import DAY_MS
from iowatch.web.service import Service
from iowatch.web.tokens import ADMIN, LOCAL, ROLES, Role, Token, digest, read_tokens

COOKIE = "iowatch_login"
LOGIN_MS = 7 * DAY_MS


@dataclass(frozen=True)
class User:
    name: str
    roles: frozenset[Role]
    # False where the service has no tokens, so that there is nothing to log out of.
    logged_in: bool = True

    def may(self, role: Role) -> bool:
        return role in self.roles or (role == "read" and "operate" in self.roles)


class Gate:
    """The token file is read for each request, so that a revocation holds at once, for browsers too."""

    def __init__(self, service: Service, admin_token: str | None, *, always_locked: bool) -> None:
        self._service = service
        self._admin = [Token(ADMIN, sorted(ROLES), digest(admin_token))] if admin_token else []
        self._locked = always_locked or bool(admin_token)

    def user(self, bearer: str | None, cookie: str | None) -> User | None:
        tokens = self._tokens()
        if not self._locked:
            return User(LOCAL, ROLES, logged_in=False)
        if bearer:
            return _holder(tokens, digest(bearer).__eq__)
        if not cookie:
            return None
        with self._service.reading() as database:
            query = "SELECT token FROM logins WHERE cookie = ? AND expires_ms > ?"
            row = database.sql.execute(query, (digest(cookie), self._service.now_ms())).fetchone()
        return _holder(tokens, lambda sha256: _seal(cookie, sha256) == row[0]) if row else None

    def log_in(self, secret: str) -> str | None:
        """A cookie for a token that may read, else None."""
        user = _holder(self._tokens(), digest(secret).__eq__)
        if not user or not user.may("read"):
            return None
        cookie, now_ms = secrets.token_urlsafe(32), self._service.now_ms()
        with self._service.data.writing() as database:
            database.sql.execute("DELETE FROM logins WHERE expires_ms <= ?", (now_ms,))
            login = digest(cookie), _seal(cookie, digest(secret)), now_ms + LOGIN_MS
            database.sql.execute("INSERT INTO logins VALUES (?, ?, ?)", login)
        return cookie

    def log_out(self, cookie: str) -> None:
        with self._service.data.writing() as database:
            database.sql.execute("DELETE FROM logins WHERE cookie = ?", (digest(cookie),))

    def _tokens(self) -> list[Token]:
        try:
            named = read_tokens(self._service.data.folder)
        except InputError:
            raise HTTPException(503, "the token file cannot be read; `iowatch token list` says why") from None
        # Losing the last token, or the file, must not open the service.
        self._locked |= named is not None
        return self._admin + (named or [])


def _holder(tokens: list[Token], matches: Callable[[str], bool]) -> User | None:
    # Only hashes are compared, so the time that it takes says nothing about a token.
    return next((User(each.name, frozenset(each.roles)) for each in tokens if matches(each.sha256)), None)


def _seal(cookie: str, sha256: str) -> str:
    """Ties a login to its token, without leaving a hash of a guessable IOWATCH_TOKEN in a backup."""
    return hmac.new(cookie.encode(errors="backslashreplace"), sha256.encode(), "sha256").hexdigest()


_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def _requiring(role: Role) -> Callable[[Request, _Bearer], User]:
    def user(request: Request, bearer: _Bearer) -> User:
        gate: Gate = request.app.state.gate
        found = gate.user(bearer.credentials if bearer else None, request.cookies.get(COOKIE))
        if found is None:
            detail = "send a valid token, as the header 'Authorization: Bearer TOKEN'"
            raise HTTPException(401, detail, headers={"WWW-Authenticate": "Bearer"})
        if not found.may(role):
            raise HTTPException(403, f"the token {found.name!r} does not have the {role} role")
        return found

    return user


Reader = Annotated[User, Depends(_requiring("read"))]
Ingester = Annotated[User, Depends(_requiring("ingest"))]
Operator = Annotated[User, Depends(_requiring("operate"))]
