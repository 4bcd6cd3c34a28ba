"""The tables that say how to read a plant's data: `[files]`, `[[source]]` and `[[crude]]`."""

import codecs
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from iowatch.plant.fields import Name, Sulphur, Table, Tan, Zone, among

Convention = Literal["opc_da", "opc_ua", "ignition", "sparkplug", "ip21", "boolean"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
ThicknessUnit = Literal["mm", "in"]
Format = Literal["iowatch", "pi_web_api", "opc_ua", "kepware", "telegraf", "ip21", "wonderware", "mapped"]
Role = Literal[
    "time", "tag", "value", "quality", "doubt", "description", "uom", "unit", "sulphur", "tan", "blend",
    "property", "status", "id", "item", "due", "done", "cml", "thickness", "replaced",
]  # fmt: skip


def _encoding(name: str) -> str:
    try:
        b"ab  ".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {name!r}; write it like utf-8, cp1252 or cp1251") from None
    return codecs.lookup(name).name


def _separator(text: str) -> str:
    mark = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}.get(text, text)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n':
        raise ValueError(f'{text!r} cannot separate columns; give one character, such as ";", or "tab"')
    return mark


def _one_pair(given: object) -> object:
    """As a query parameter gives it."""
    return dict([given.split("=", 1)]) if isinstance(given, str) and "=" in given else given


def _topic(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name) or name in (".", ".."):
        raise ValueError("a Kafka topic is made of letters, digits, '.', '_' and '-'")
    return name


class FileSettings(Table):
    """What a file may leave open. Whatever is not set is detected, or asked for."""

    timezone: Zone | None = None
    date_order: Annotated[DateOrder, among(DateOrder)] | None = None
    decimal: Annotated[DecimalMark, among(DecimalMark)] | None = None
    quality: Annotated[Convention, among(Convention)] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    separator: Annotated[str, AfterValidator(_separator)] | None = None
    sheet: str | None = None
    tag: Name | None = None
    unit: Name | None = None
    thickness_unit: Annotated[ThicknessUnit, among(ThicknessUnit)] | None = None
    columns: dict[Annotated[str, among(Role)], str] = Field(default_factory=dict)
    where: Annotated[dict[Name, str], BeforeValidator(_one_pair)] = Field(default_factory=dict)

    def overridden_by(self, other: "FileSettings | None") -> "FileSettings":
        if other is None:
            return self
        given = {key: value for key, value in other if value is not None}
        merged = {"columns": self.columns | other.columns, "where": self.where | other.where}
        return self.model_copy(update=given | merged)


class Fields(Table):
    """Where a reading's parts lie in a message of the format "mapped", as dotted paths."""

    records: Name | None = None
    time: Name
    tag: Name | None = None
    value: Name | None = None
    quality: Name | None = None
    uom: Name | None = None


class Source(Table):
    """A gateway that sends readings in a format of its own."""

    id: Name
    format: Annotated[Format, among(Format)]
    topic: Annotated[str, AfterValidator(_topic)] | None = None
    quality: Annotated[Convention, among(Convention)] | None = None
    timezone: Zone | None = None
    date_order: Annotated[DateOrder, among(DateOrder)] | None = None
    tag: Name | None = None
    fields: Fields | None = None

    @model_validator(mode="after")
    def _fields_go_with_mapped(self) -> Self:
        if self.format == "mapped" and self.fields is None:
            raise ValueError(
                'the format "mapped" needs fields, such as { time = "ts", tag = "id", value = "v" }'
            )
        if self.format != "mapped" and self.fields is not None:
            raise ValueError('fields are only for the format "mapped"')
        return self


class Crude(Table):
    """A crude that an assay may name in its `blend`."""

    id: Name
    sulphur: Sulphur | None = None
    tan: Tan | None = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.sulphur is None and self.tan is None:
            raise ValueError("needs sulphur, tan or both")
        return self
