"""The tables that say where alerts are delivered. They name secrets, and never hold one."""

import re
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from iowatch.plant.fields import Flag, Name, Table, among

_Severity = Literal["informational", "standard", "critical"]
_Tls = Literal["starttls", "implicit", "none"]
_KINDS = ("webhook", "email", "alertmanager")


def checked_url(url: str) -> str:
    """Raises ValueError, which never repeats the address, since it may hold a secret."""
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid or not re.fullmatch(r"[!-~]+", url):
        raise ValueError("must be an address that starts with http:// or https://")
    if "@" in parts.netloc:
        raise ValueError("must not hold a user or password")
    return url


def _matching(pattern: str, expected: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(f"must be {expected}")
        return text

    return AfterValidator(check)


Url = Annotated[str, AfterValidator(checked_url)]
Variable = Annotated[str, _matching(r"[A-Za-z_]\w*", "the name of an environment variable, not its value")]
Address = Annotated[str, _matching(r"[\w.+'-]+@[\w.-]+", "a bare address, such as name@example.com")]


class _Route(Table):
    id: Name
    min_severity: Annotated[_Severity, among(_Severity)] = "informational"
    units: tuple[Name, ...] = ()
    escalations_only: Flag = False
    secret_env: Variable | None = None
    secret_file: str | None = None
    ca_file: str | None = None

    @property
    def has_secret(self) -> bool:
        return bool(self.secret_env or self.secret_file)

    @model_validator(mode="after")
    def _one_secret(self) -> Self:
        if self.secret_env and self.secret_file:
            raise ValueError("give secret_env or secret_file, not both")
        return self


class WebhookRoute(_Route):
    """The secret is the signing key."""

    kind: Literal["webhook"]
    url: Url | None = None
    url_env: Variable | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.url) == bool(self.url_env):
            raise ValueError("needs either url or, for an address that is itself a secret, url_env")
        if not self.has_secret:
            raise ValueError("needs secret_env or secret_file, to name the key that signs its messages")
        return self


class EmailRoute(_Route):
    """The secret is the user's password."""

    kind: Literal["email"]
    host: Annotated[str, _matching(r"[\w.-]+|[0-9A-Fa-f:]+", "a host name or address, without a port")]
    port: Annotated[int, Field(strict=True, ge=1, le=65535)] = 587
    tls: Annotated[_Tls, among(_Tls)] = "starttls"
    sender: Address = Field(alias="from")
    to: Annotated[tuple[Address, ...], Field(min_length=1)]
    user: Name | None = None

    @model_validator(mode="after")
    def _login_is_whole_and_private(self) -> Self:
        if bool(self.user) != self.has_secret:
            raise ValueError("a login needs both user and one of secret_env and secret_file")
        if self.user and self.tls == "none":
            raise ValueError('a login needs TLS, so tls cannot be "none"')
        return self


class AlertmanagerRoute(_Route):
    """The secret is the user's password or, with no user, a bearer token."""

    kind: Literal["alertmanager"]
    url: Url
    user: Name | None = None

    @model_validator(mode="after")
    def _login_is_whole(self) -> Self:
        if self.user and not self.has_secret:
            raise ValueError("user needs secret_env or secret_file")
        return self


def _kind(given: Any) -> str:
    return f"<{given.get('kind') if isinstance(given, dict) else getattr(given, 'kind', '')}>"


Route = Annotated[
    Annotated[WebhookRoute, Tag("<webhook>")]
    | Annotated[EmailRoute, Tag("<email>")]
    | Annotated[AlertmanagerRoute, Tag("<alertmanager>")],
    Discriminator(
        _kind, custom_error_type="kind", custom_error_message=f"kind must be one of: {', '.join(_KINDS)}"
    ),
]
