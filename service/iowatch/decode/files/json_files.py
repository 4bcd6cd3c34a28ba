"""JSON and JSON Lines files: flat records, or a gateway's messages that were saved."""

import json
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from iowatch.batch import BAD
from iowatch.decode import gateways
from iowatch.decode.faults import Ambiguous, Unusable, shown
from iowatch.decode.files.json_tables import Broken, Entry, fields_of, records_sheet
from iowatch.decode.files.plain_text import TextFile
from iowatch.decode.files.sheets import (
    CELLS_AT_ONCE,
    MAX_COLUMNS,
    Job,
    Sheet,
    how_to_set,
)
from iowatch.decode.json_text import MAX_DEPTH, parse_json, parse_or_fault
from iowatch.decode.quality import NAMES
from iowatch.errors import InputError

# An array or JSON Lines may be of any length, but one object is held in memory whole.
MAX_OBJECT_CHARS = 128 * 2**20

_RECORDS_AT_ONCE = 200_000
_BETWEEN = re.compile(r"(?:[\s,]+|//[^\n]*\n|```[^\n]*(?:\n|\Z))*+")
_PREAMBLE = re.compile(rb"(?:\s+|//[^\n]*\n|```[^\n]*\n)*+")

_TELLING_KEYS = {"due": "inspections", "cml": "thickness"} | dict.fromkeys(
    ("sulphur", "tan", "blend"), "assays"
)

_decode_flat = msgspec.json.Decoder(dict[str, str | int | float | None]).decode
_NESTED = frozenset((list, dict))


def json_style(start: bytes) -> str | None:
    """ "lines" or "document", if a file that starts like this is JSON."""
    start = _PREAMBLE.sub(b"", start, count=1)
    if not re.match(rb'\{\s*["}]|\[\s*(?:[\[\]{]|\Z)', start):
        return None
    lines = [line.strip().rstrip(b",") for line in start.split(b"\n", 20)[:20]]
    whole = [line.startswith(b"{") and line.endswith(b"}") for line in lines if line]
    return (
        "lines"
        if start.startswith(b"{") and len(lines[0]) > 1 and any(whole[:2]) and len(whole) > 1
        else "document"
    )


def json_sheets(job: Job, text: TextFile, style: str) -> Iterator[Sheet]:
    """A sheet for each run of records, since later ones may bring keys that earlier ones lack."""
    keys: dict[str, None] = {}
    entries: list[Entry] = []
    forms = {"JSON Lines" if style == "lines" else "JSON": None}
    word = "line" if style == "lines" else "record"
    count, room, last_group = 0, _RECORDS_AT_ONCE, ""
    for line, value in _lines(text) if style == "lines" else enumerate(_document(job, text)):
        is_flat = type(value) is dict and _is_flat(value)
        for group, record in ((_kind_of(value), value),) if is_flat else _records(job, value, forms):
            count += 1
            # A record that merely lacks a key still belongs with those before it.
            is_new_group = (
                group != last_group and isinstance(record, dict) and (bool(group) or "tag" in record)
            )
            if entries and (is_new_group or len(entries) >= room):
                yield records_sheet(job, ", ".join(forms), word, list(keys), entries)
                keys, entries = {} if is_new_group else keys, []
            if is_new_group:
                last_group = group
            if isinstance(record, dict) and not record.keys() <= keys.keys():
                keys |= dict.fromkeys(record)
                room = min(_RECORDS_AT_ONCE, CELLS_AT_ONCE // len(keys))
                if len(keys) > MAX_COLUMNS:
                    raise InputError(f"{job.name}: has more than {MAX_COLUMNS:,} different keys")
            entries.append((line if style == "lines" else count, record))
    if entries:
        yield records_sheet(job, ", ".join(forms), word, list(keys), entries)


def _is_flat(record: dict[str, Any]) -> bool:
    return _NESTED.isdisjoint(map(type, record.values())) and "MessageType" not in record


def _lines(text: TextFile) -> Iterator[tuple[int, Any]]:
    number = 0
    for block in text.whole_lines():
        lines = block.split(b"\n")[:-1]
        if values := _all_plain(lines):
            yield from enumerate(values, number + 1)
            number += len(lines)
            continue
        for line in lines:
            number += 1
            if (line := line.strip().rstrip(b",")) and not line.startswith((b"//", b"```")):
                value = parse_or_fault(line)
                yield number, Broken(str(value), line.decode()) if isinstance(value, Unusable) else value


def _all_plain(lines: list[bytes]) -> list[Any] | None:
    """Every line as a flat object, or None if any needs a closer look."""
    try:
        return list(map(_decode_flat, lines))
    except ValueError:
        return None


def _document(job: Job, text: TextFile) -> Iterator[Any]:
    """The values in a file, and one by one those in its outermost arrays."""
    decode = json.JSONDecoder(strict=False).raw_decode
    blocks = text.blocks()
    buffer, at, lines_before, in_array, is_last = "", 0, 0, False, False
    while True:
        between = _BETWEEN.match(buffer, at)
        at = between.end() if between else at
        if buffer.startswith("]" if in_array else "[", at):
            in_array, at = not in_array, at + 1
            continue
        try:
            value, end = decode(buffer, at)
            # A number at the very end of the buffer may go on in the next block.
            if end < len(buffer) or is_last:
                yield value
                at = end
                continue
        except RecursionError:
            raise InputError(f"{job.name}: is nested too deeply; the limit is {MAX_DEPTH} levels") from None
        except ValueError as error:
            if is_last and (in_array or at < len(buffer)):
                yield from _leniently(job, buffer, at, in_array, lines_before, error)
            if is_last:
                return
        if len(buffer) - at > MAX_OBJECT_CHARS:
            where = f"{job.name} line {lines_before + buffer.count(chr(10), 0, at) + 1}"
            raise InputError(
                f"{where}: not valid JSON, or one object of over {MAX_OBJECT_CHARS // 2**20} MiB"
            )
        block = next(blocks, None)
        lines_before += buffer.count("\n", 0, at)
        buffer, at, is_last = buffer[at:] + (block or b"").decode(), 0, block is None


def _leniently(
    job: Job, buffer: str, at: int, in_array: bool, lines_before: int, error: ValueError
) -> list[Any]:
    try:
        value = parse_json((("[" if in_array else "") + buffer[at:]).encode())
    except Unusable:
        line = lines_before + getattr(error, "lineno", 1)
        raise InputError(f"{job.name} line {line}: not valid JSON: {getattr(error, 'msg', error)}") from None
    return list(value) if in_array else [value]


def _records(job: Job, value: Any, forms: dict[str, None]) -> Iterator[tuple[str, dict[str, Any] | Unusable]]:
    for each in value if isinstance(value, list) else [value]:
        if not isinstance(each, dict):
            yield "", each if isinstance(each, Unusable) else Unusable(f"not a JSON object: {shown(each)}")
        elif _is_flat(each):
            yield _kind_of(each), each
        elif gateway := gateways.recognise(each):
            forms[f"in the format {gateway}"] = None
            for raw in gateways.readings(each, gateway):
                yield "", raw if isinstance(raw, Unusable) else _flattened(job, raw)
        elif lists := {key: part for key, part in each.items() if _is_table(part)}:
            # What an envelope says of all its records, such as their tag or their unit of measure.
            shared = {
                key: part
                for key, part in each.items()
                if fields_of(key) & {"tag", "uom", "unit", "item", "zone"}
            }
            for key, records in lists.items():
                context = {"tag": key} if job.catalogue.tags.find(key) else {}
                for record in records:
                    yield (
                        "" if context else key,
                        shared | context | record
                        if isinstance(record, dict)
                        else Unusable("not a JSON object"),
                    )
        else:
            yield _kind_of(each), each


def _kind_of(record: dict[str, Any]) -> str:
    """Only to keep iowatch's own kinds apart where one file mixes them. The layout decides what they are."""
    if "tag" in record:
        return ""
    return next((kind for key, kind in _TELLING_KEYS.items() if key in record), "")


def _is_table(part: Any) -> bool:
    first = part[0] if isinstance(part, list) and part else None
    return isinstance(first, dict) and any(fields_of(key) & {"time", "due"} for key in first)


def _flattened(job: Job, raw: gateways.Raw) -> dict[str, Any] | Unusable:
    try:
        quality = raw.quality(job.settings.quality)
        value = raw.measurement(quality)
    except Ambiguous as doubt:
        raise InputError(f"{job.name}: {doubt.fault}; {how_to_set(doubt.setting, doubt.choices)}") from None
    except Unusable as fault:
        return fault
    name = raw.name(job.catalogue.tags, job.settings.tag)
    if name is None:
        raise InputError(f"{job.name}: does not say which tag it holds; {how_to_set('tag', 'that tag')}")
    value = None if quality == BAD and not isinstance(value, int | float) else value
    return {"tag": name, "time": raw.time, "value": value, "quality": NAMES[quality], "uom": raw.uom}
