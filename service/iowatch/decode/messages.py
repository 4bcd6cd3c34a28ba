"""Messages from Kafka and HTTP, in iowatch's own format or a gateway's."""

import math
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from itertools import islice
from typing import Annotated, Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

import msgspec

from iowatch.batch import BAD
from iowatch.decode import gateways
from iowatch.decode.catalogue import Catalogue
from iowatch.decode.collector import Collector, Record, Spelling, packed_sample
from iowatch.decode.decoded import KINDS, Decoded
from iowatch.decode.faults import MAX_LISTED, Rejections, Unknown, Unusable, shown
from iowatch.decode.gateways import ABSENT, Raw
from iowatch.decode.json_text import MAX_MESSAGE_BYTES, as_text, parse_message
from iowatch.decode.measures import is_unit
from iowatch.decode.moments import epoch_ms, looks_like_date
from iowatch.decode.quality import NAMES
from iowatch.decode.vocabulary import MEASURES, Column, assign, convention_of
from iowatch.decode.zones import NO_ORDER, named_zone, second_pass
from iowatch.plant import Plant
from iowatch.plant.sources import Source
from iowatch.times import EARLIEST_MS, to_ms

# About as many real records as fit in the largest message. Junk can be much shorter.
MAX_RECORDS = 200_000

_QUALITIES = {name: code for code, name in enumerate(NAMES)}


class _Clean(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """A reading that needs no interpreting. Any other takes the slow path, which also says what is wrong."""

    tag: str
    time: str | int
    value: float | None
    quality: Literal["good", "uncertain", "bad"] = "good"


_decode_clean = msgspec.json.Decoder(_Clean | list[_Clean]).decode
_parse_time = msgspec.json.Decoder(Annotated[datetime, msgspec.Meta(tz=True)]).decode


class _Instants(dict[str | int, int]):
    """Clean times, each parsed once, since many tags share them. Raises ValueError for any other."""

    def __init__(self, latest_ms: int) -> None:
        self._latest_ms = latest_ms

    def __missing__(self, time: str | int) -> int:
        time_ms = epoch_ms(time) if isinstance(time, int) else to_ms(_parse_time(msgspec.json.encode(time)))
        if time_ms is None or not EARLIEST_MS <= time_ms <= self._latest_ms:
            raise ValueError(time)
        self[time] = time_ms
        return time_ms


class _Placed(NamedTuple):
    """A reading whose tag is known, and whose time is known but for a repeated hour."""

    position: int
    raw: Raw
    tag: str
    first_ms: int
    last_ms: int


class MessageDecoder:
    """Gathers the records of many messages into one batch."""

    def __init__(self, plant: Plant, now_ms: int) -> None:
        self._catalogue = Catalogue.of(plant)
        self._tags = plant.tag_names
        self._collector = Collector(self._catalogue, now_ms)
        self._instants = _Instants(self._collector.latest_ms)
        self._rejections = Rejections()
        self._quality_found: dict[str, bool] = {}

    def add(self, payload: bytes, source: str | Source, origin: str) -> None:
        """Take a message's records, or reject them. `source` is a kind of record, or a gateway."""
        if not (isinstance(source, str) and source == "readings" and self._add_clean(payload)):
            self._rejections.room = MAX_LISTED
            try:
                self._add_any(parse_message(bytes(payload or b"")), payload, source, origin)
            except Unusable as fault:
                self._rejections.add(str(fault), origin, payload or b"")
            except Exception as error:
                # No message may stop a worker, even one that finds a fault here.
                self._rejections.add(f"internal error: {error!r}", origin, payload)

    def finish(self) -> Decoded:
        """All that was added since the last call."""
        batch, taken = self._collector.finish()
        warnings = [f"{note} ({count:,} records)" for note, count in self._collector.notes.items()]
        warnings += [note for note, is_found in self._quality_found.items() if not is_found]
        self._collector.notes.clear()
        self._instants.clear()
        self._quality_found.clear()
        return Decoded(
            batch, self._rejections.take_listed() + self._rejections.take_counted(), warnings, taken
        )

    def _add_clean(self, payload: bytes) -> bool:
        instants, tags, samples = self._instants, self._tags, self._collector.samples
        try:
            if len(payload) > MAX_MESSAGE_BYTES:
                return False
            decoded = _decode_clean(payload)
            readings = decoded if isinstance(decoded, list) else [decoded]
            rows = [
                packed_sample(instants[each.time], math.nan, BAD)
                if each.value is None
                else packed_sample(instants[each.time], each.value, _QUALITIES[each.quality])
                for each in readings
            ]
            ids = [tags[each.tag] for each in readings]
        except (ValueError, TypeError, KeyError):
            return False
        if len(ids) > 1 and ids.count(ids[0]) == len(ids):
            samples[ids[0]].append(b"".join(rows))
        else:
            for tag, row in zip(ids, rows, strict=True):
                samples[tag].append(row)
        self._collector.taken += len(rows)
        return True

    def _add_any(self, message: Any, payload: bytes, source: str | Source, origin: str) -> None:
        gateway = source if isinstance(source, Source) else None
        is_own = gateway is None or gateway.format == "iowatch"
        zone = ZoneInfo(gateway.timezone) if gateway and gateway.timezone else self._catalogue.zone
        how = Spelling(zone, gateway.date_order if gateway else None)
        parts: list[Any] = message if isinstance(message, list) else [message]
        if gateway and not is_own:
            parts = list(islice(gateways.readings(message, gateway.format, gateway.fields), MAX_RECORDS + 1))
            self._look_for_quality(gateway, parts)
        if len(parts) > MAX_RECORDS:
            raise Unusable(f"too many records: the limit is {MAX_RECORDS:,} in one message")
        if gateway or source == "readings":
            faults = self._take_readings(
                [_own_reading(each) for each in parts] if is_own else parts, gateway, how
            )
        elif source in KINDS:
            faults = self._take_records(str(source), parts, how)
        else:
            raise Unusable(f"not a kind of record: {shown(source)}")
        is_single = len(parts) == 1 and not isinstance(message, list)
        for index, fault in sorted(faults, key=lambda each: each[0]):
            part = parts[index]
            text = payload if is_single or isinstance(part, Unusable) else _described(part)
            # A gateway may carry thousands of tags that no window watches, all day long.
            once = isinstance(fault, Unknown) and not is_own
            reject = self._rejections.count if once else self._rejections.add
            reject(str(fault), origin if is_single else f"{origin}[{index}]", text)

    def _look_for_quality(self, gateway: Source, parts: list[Any]) -> None:
        """Some gateways leave out a good quality, so a misspelt path would make every reading good."""
        if gateway.fields and (path := gateway.fields.quality):
            is_found = any(isinstance(each, Raw) and each.qualities[0][0] is not None for each in parts)
            note = (
                f"source {gateway.id!r}: nothing was found at the quality path {path!r}, which counts as good"
            )
            self._quality_found[note] = is_found or self._quality_found.get(note, False)

    def _take_records(self, kind: str, parts: list[Any], how: Spelling) -> Iterator[tuple[int, Unusable]]:
        for index, part in enumerate(parts):
            try:
                self._collector.take(kind, _record(kind, part), how)
            except Unusable as fault:
                yield index, fault.with_traceback(None)

    def _take_readings(
        self, parts: list[Raw | Unusable], gateway: Source | None, how: Spelling
    ) -> Iterator[tuple[int, Unusable]]:
        tags, placed = self._catalogue.tags, []
        for index, raw in enumerate(parts):
            try:
                if isinstance(raw, Unusable):
                    raise raw
                tag = tags.require(raw.name(tags, gateway.tag if gateway else None))
                placed.append(_Placed(index, raw, tag, *how.moment(raw.time, raw.zone)))
            except Unusable as fault:
                yield index, fault.with_traceback(None)
        repeated = _repeated_hours(placed)
        for index, raw, tag, first_ms, last_ms in placed:
            try:
                time_ms = first_ms if first_ms == last_ms else repeated.get(index)
                if time_ms is None:
                    raise Unusable(f"{NO_ORDER}; send times with their offset")
                quality = raw.quality(gateway.quality if gateway else None)
                uom = None if raw.uom is None else str(raw.uom)
                self._collector.reading(tag, time_ms, raw.measurement(quality), quality, uom, how)
            except Unusable as fault:
                yield index, fault.with_traceback(None)


def _repeated_hours(placed: list[_Placed]) -> dict[int, int]:
    """The instants of readings in a repeated hour, where one message shows the clocks going back."""
    by_tag: dict[str, list[_Placed]] = {each.tag: [] for each in placed if each.first_ms != each.last_ms}
    for each in placed:
        if each.tag in by_tag:
            by_tag[each.tag].append(each)
    instants = {}
    for readings in by_tag.values():
        run = [each for each in readings if each.first_ms != each.last_ms]
        later = second_pass([each.first_ms for each in run], readings[0].first_ms > readings[-1].first_ms)
        if later and any(later):
            for each, is_later in zip(run, later, strict=True):
                instants[each.position] = each.last_ms if is_later else each.first_ms
    return instants


@lru_cache(maxsize=256)
def _columns(kind: str, keys: tuple[str, ...]) -> dict[str, list[Column]]:
    return assign(kind, keys)


def _record(kind: str, given: Any) -> Record:
    """An object's values under iowatch's names, so that "Status" or "sulfur_ppm" is not passed over."""
    if not isinstance(given, dict):
        raise given if isinstance(given, Unusable) else Unusable(f"not a JSON object: {shown(given)}")
    if len(given) > 200:
        raise Unusable("too many keys: the limit is 200 for one record")
    keys, record = tuple(given), Record()
    for field, columns in _columns(kind, keys).items():
        if field in MEASURES:
            record.measures += [(field, given[keys[position]], uom) for position, uom in columns]
            continue
        if field in ("quality", "doubt"):
            stated = [(given[keys[position]], convention_of(keys[position])) for position, _ in columns]
            record.fields.setdefault("qualities", []).extend(stated)
            continue
        position, note = next((each for each in columns if keys[each.position] == field), columns[0])
        record.fields[field] = given[keys[position]]
        if len(columns) > 1:
            record.fields[field] = _one_of(
                field, {keys[each.position]: given[keys[each.position]] for each in columns}
            )
        if note and field == "value":
            record.fields["value_uom"] = note
        elif note and field in ("time", "due", "done"):
            record.zones[field] = named_zone(note)
    if isinstance(zone := record.fields.get("zone"), str) and zone:
        record.zones["time"] = named_zone(zone)
        if record.zones["time"] is None:
            raise Unusable(f"time zone not understood: {shown(zone)}")
    return record


def _one_of(field: str, values: dict[str, Any]) -> Any:
    """The value of a field that several keys name."""
    if values.keys() == {"date", "time"} and not looks_like_date(str(values["time"])):
        return f"{values['date']} {values['time']}"
    if field not in values:
        raise Unusable(f"{field} is given twice: under the keys {shown(list(values))}")
    return values[field]


def _own_reading(given: Any) -> Raw | Unusable:
    try:
        record = _record("readings", given)
    except Unusable as fault:
        return fault.with_traceback(None)
    fields = record.fields
    value, unit = fields.get("value", ABSENT), fields.get("unit")
    if isinstance(value, float) and math.isnan(value):
        return Unusable("not a finite number: NaN")
    # "unit" may also name the process unit.
    uom = fields.get("uom") or (unit if isinstance(unit, str) and is_unit(unit) else fields.get("value_uom"))
    qualities = tuple(fields.get("qualities", ()))
    return Raw((fields.get("tag"),), fields.get("time"), value, qualities, uom, record.zones.get("time"))


def _described(part: Any) -> str:
    if not isinstance(part, Raw):
        return as_text(part)
    value = None if part.value is ABSENT else part.value
    qualities = [code for code, _ in part.qualities]
    return as_text(
        {"tag": part.names, "time": part.time, "value": value, "quality": qualities, "uom": part.uom}
    )
