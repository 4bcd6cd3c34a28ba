"""JSON as it arrives, within stated limits."""

import json
import re
import zlib
from typing import Any

import msgspec
import numpy as np

from iowatch.decode.faults import Unusable
from iowatch.decode.text import STRAY_BYTES

MAX_MESSAGE_BYTES = 8 * 2**20
MAX_DEPTH = 32

# The closing quote is optional so that an unclosed string is passed over once, not once for each quote in it.
_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_BARE_WORD = re.compile(
    rf"({_STRING})|-?\b(nan)\b(?:\(ind\))?|\b(inf)\b|,(?=\s*[\]}}])", re.IGNORECASE | re.DOTALL
)
_STRINGS = re.compile(_STRING.encode(), re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def parse_message(payload: bytes) -> Any:
    """One JSON value; the lines of JSON Lines come as a list, with `Unusable` in place of a broken one."""
    if payload.startswith(b"\x1f\x8b"):
        payload = _unzipped(payload)
    if len(payload) > MAX_MESSAGE_BYTES:
        raise Unusable(f"message is too large: the limit is {MAX_MESSAGE_BYTES // 2**20} MiB")
    if (encoding := json.detect_encoding(payload)) != "utf-8":
        payload = payload.decode(encoding, errors="replace").encode()
    if not payload.strip():
        raise Unusable("message is empty")
    try:
        return parse_json(payload)
    except Unusable:
        lines = [line.strip() for line in payload.splitlines() if line.strip()]
        if len(lines) < 2 or not (lines[0].startswith(b"{") and lines[0].endswith(b"}")):
            raise
        return [parse_or_fault(line) for line in lines]


def parse_or_fault(text: bytes) -> Any:
    try:
        return parse_json(text)
    except Unusable as fault:
        return fault


def parse_json(text: bytes) -> Any:
    """Also takes the bare NaN and Infinity that some servers write, so that only their record is at fault."""
    if text.count(b"[") + text.count(b"{") > MAX_DEPTH and _depth(text) > MAX_DEPTH:
        raise Unusable(f"nested too deeply: the limit is {MAX_DEPTH} levels")
    try:
        return msgspec.json.decode(text)
    except ValueError:
        pass
    try:
        return json.loads(_BARE_WORD.sub(_standard_word, text.decode(errors=STRAY_BYTES)), strict=False)
    except ValueError as error:
        raise Unusable(f"not valid JSON: {error}") from None


def as_text(value: Any) -> str:
    """A parsed value as JSON again, to show in a rejection."""
    return json.dumps(value, ensure_ascii=False, default=str)


def _standard_word(match: re.Match[str]) -> str:
    """A string stays, the C library's words become Python's, and a comma with nothing after it goes."""
    return match[1] or ("NaN" if match[2] else "Infinity" if match[3] else "")


def _depth(text: bytes) -> int:
    brackets = np.frombuffer(_STRINGS.sub(b"", text).translate(None, _NOT_BRACKETS), np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))


def _unzipped(payload: bytes) -> bytes:
    try:
        return zlib.decompressobj(wbits=31).decompress(payload, MAX_MESSAGE_BYTES + 1)
    except zlib.error as error:
        raise Unusable(f"not valid gzip: {error}") from None
