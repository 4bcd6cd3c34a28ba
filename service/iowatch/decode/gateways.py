"""Where each gateway puts the parts of a reading. One function per format; none of them judges a value."""

from collections.abc import Callable, Iterator
from datetime import tzinfo
from typing import Any, NamedTuple

from iowatch.batch import GOOD
from iowatch.decode.catalogue import Names
from iowatch.decode.faults import Unusable, shown
from iowatch.decode.quality import DOUBT_FLAG, convention_in_force, parse_quality
from iowatch.plant.sources import Fields

# Stands for a value that the message leaves out, which is not the same as null.
ABSENT: Any = object()


class Raw(NamedTuple):
    """A reading as it was sent."""

    # The names that the message gives its tag, the most specific first.
    names: tuple[Any, ...]
    time: Any
    value: Any
    # Each quality that it states, with the convention that holds unless the source names another.
    qualities: tuple[tuple[Any, str | None], ...] = ()
    uom: Any = None
    zone: tzinfo | None = None

    def name(self, tags: Names, fallback: str | None) -> Any:
        """The first name that the plant knows, or else the one that a person would know."""
        given = [name for name in self.names if name is not None and name != ""]
        known = (name for name in given if isinstance(name, str) and tags.find(name))
        return next(known, given[-1] if given else fallback)

    def quality(self, convention: str | None) -> int:
        """The worst that it states."""
        stated = (parse_quality(code, convention_in_force(own, convention)) for code, own in self.qualities)
        return max(stated, default=GOOD)

    def measurement(self, quality: int) -> Any:
        """The value, or None where the source says that there is none."""
        if self.value is ABSENT and quality == GOOD:
            raise Unusable("value is missing")
        is_state = isinstance(self.value, dict) and "IsSystem" in self.value
        return None if is_state or self.value is ABSENT or self.value != self.value else self.value


Found = Iterator[Raw | Unusable]


def readings(message: Any, form: str, fields: Fields | None = None) -> Found:
    """Every reading in a message, with an `Unusable` in place of each part that has the wrong shape."""
    return _each(message, _FORMATS[form]) if fields is None else _mapped(message, fields)


def recognise(message: Any) -> str | None:
    """The format of a gateway's message that was saved in a file."""
    if not isinstance(message, dict):
        return None
    if isinstance(message.get("Items"), list):
        return "pi_web_api"
    if "MessageType" in message or "Messages" in message or "Payload" in message or "enqueuedTime" in message:
        return "opc_ua"
    if "NodeId" in message and isinstance(message.get("Value"), dict):
        return "opc_ua"
    if isinstance(message.get("fields"), dict) or _first_has(message.get("metrics"), "fields"):
        return "telegraf"
    for key, inner, name in (
        ("values", "v", "kepware"),
        ("data", "samples", "ip21"),
        ("value", "FQN", "wonderware"),
    ):
        if _first_has(message.get(key), inner):
            return name
    return None


def _first_has(records: Any, key: str) -> bool:
    return isinstance(records, list) and bool(records) and isinstance(records[0], dict) and key in records[0]


def _each(given: Any, read: Callable[..., Found], *context: Any) -> Found:
    """Gateways send one object, or an array of them when they batch."""
    for each in given if isinstance(given, list) else [given]:
        if isinstance(each, dict):
            yield from read(each, *context)
        else:
            yield each if isinstance(each, Unusable) else Unusable(f"not a JSON object: {shown(each)}")


def _wrong_shape(message: dict[str, Any], expected: str) -> Unusable:
    return Unusable(f"not in the source's format: expected {expected}, found the keys {shown(list(message))}")


def _pi_web_api(message: dict[str, Any], names: tuple[Any, ...] = (), uom: Any = None) -> Found:
    if "Name" in message or "Path" in message:
        names = message.get("Path"), message.get("Name")
    uom = message.get("UnitsAbbreviation") or uom
    value = message.get("Value", ABSENT)
    if message.get("Errors"):
        yield Unusable(f"the server reported an error: {shown(message['Errors'])}")
    elif "Items" in message:
        yield from _each(message["Items"], _pi_web_api, names, uom)
    elif isinstance(value, dict) and "Timestamp" in value:
        yield from _pi_web_api(value, names, uom)
    elif "Timestamp" in message:
        if isinstance(value, dict):
            # The number inside a state is its code: Shutdown is 254, not 254 °C.
            value = None
        qualities = (message.get("Good"), "boolean"), (message.get("Questionable"), DOUBT_FLAG)
        yield Raw(names, message["Timestamp"], value, qualities, uom)
    else:
        yield _wrong_shape(message, "Items, or Timestamp and Value")


def _opc_ua(message: dict[str, Any]) -> Found:
    if message.get("MessageType") in ("ua-metadata", "ua-keepalive", "ua-event", "ua-condition", "ua-status"):
        return
    status = message.get("Status")
    if isinstance(status, int) and 0 < status < 2**16:
        # A data set message may carry only the top half of a status code.
        status <<= 16
    if "Messages" in message or "body" in message:
        yield from _each(message.get("Messages", message.get("body")), _opc_ua)
    elif isinstance(payload := message.get("Payload"), dict):
        for name, field in payload.items():
            yield _data_value((name,), field, message.get("Timestamp"), status)
    elif "NodeId" in message or "DisplayName" in message:
        names = message.get("NodeId"), message.get("DisplayName")
        field = message["Value"] if isinstance(message.get("Value"), dict) else message
        if "EventId" not in field:
            yield _data_value(names, field, message.get("Timestamp"), status)
    else:
        yield _wrong_shape(message, "Messages, Payload or NodeId")


def _data_value(names: tuple[Any, ...], field: Any, time: Any, status: Any) -> Raw:
    if not isinstance(field, dict) or "Body" in field:
        field = {"Value": field}
    elif field and field.keys() <= {"Code", "Symbol"}:
        # Where fields are bare values, a bad one is replaced by its status.
        field = {"Status": field}
    value, own = field.get("Value", ABSENT), field.get("StatusCode", field.get("Status"))
    if isinstance(value, dict) and "Body" in value:
        is_status = value.get("Type") in (19, "StatusCode")
        value, own = (ABSENT, value["Body"]) if is_status else (value["Body"], own)
    elif field.get("UaType") == 19:
        value, own = ABSENT, value
    own_time = field.get("SourceTimestamp") or field.get("ServerTimestamp")
    # A field with a time of its own is a whole DataValue, in which no status means Good.
    return Raw(names, own_time or time, value, ((status if own is None and not own_time else own, "opc_ua"),))


def _kepware(message: dict[str, Any], time: Any = None) -> Found:
    if "values" in message:
        yield from _each(message["values"], _kepware, message.get("timestamp"))
    elif "id" in message:
        yield Raw(
            (message["id"],), message.get("t", time), message.get("v", ABSENT), ((message.get("q"), None),)
        )
    else:
        yield _wrong_shape(message, "values, or id and v")


def _telegraf(message: dict[str, Any]) -> Found:
    fields, tags = message.get("fields"), message.get("tags")
    if "metrics" in message:
        yield from _each(message["metrics"], _telegraf)
    elif isinstance(fields, dict):
        node = tags.get("id") if isinstance(tags, dict) else None
        qualities = ((fields.get("Quality", fields.get("quality")), None),)
        values = {
            key: value for key, value in fields.items() if key not in ("Quality", "quality", "DataType")
        }
        for key, value in values.items():
            names = (node if len(values) == 1 else None), f"{message.get('name')}.{key}", key
            yield Raw(names, message.get("timestamp"), value, qualities)
        if not values:
            # Telegraf leaves out a field that is NaN.
            yield Raw((node,), message.get("timestamp"), None, qualities)
    else:
        yield _wrong_shape(message, "metrics or fields")


def _ip21(message: dict[str, Any], name: Any = None) -> Found:
    if message.get("er"):
        yield Unusable(f"the server reported an error: {shown(message.get('es', message['er']))}")
    elif "data" in message:
        yield from _each(message["data"], _ip21)
    elif "samples" in message:
        yield from _each(message["samples"], _ip21, message.get("name"))
    elif "t" in message:
        yield Raw((name,), message["t"], message.get("v", ABSENT), ((message.get("l"), "ip21"),))
    else:
        yield _wrong_shape(message, "data and samples")


def _wonderware(message: dict[str, Any]) -> Found:
    if "FQN" in message:
        qualities = ((message.get("OpcQuality", message.get("OPCQuality")), "opc_da"),)
        yield Raw(
            (message["FQN"],), message.get("DateTime"), message.get("Value"), qualities, message.get("Unit")
        )
    elif "value" in message:
        yield from _each(message["value"], _wonderware)
    else:
        yield _wrong_shape(message, "value or FQN")


def _mapped(message: Any, fields: Fields) -> Found:
    def envelope(whole: dict[str, Any]) -> Found:
        records = _at(whole, fields.records) if fields.records else whole
        if records is ABSENT:
            yield _wrong_shape(whole, fields.records or "")
        else:
            yield from _each(records, record, whole)

    def record(own: dict[str, Any], whole: dict[str, Any]) -> Found:
        def part(path: str | None) -> Any:
            found = (
                ABSENT if path is None else _at(whole, path[2:]) if path.startswith("$.") else _at(own, path)
            )
            return None if found is ABSENT else found

        name, time, uom = part(fields.tag), part(fields.time), part(fields.uom)
        qualities = ((part(fields.quality), None),)
        value = _at(own, fields.value) if fields.value else own
        if not isinstance(value, dict) or "IsSystem" in value:
            yield Raw((name,), time, value, qualities, uom)
            return
        # A key for each tag. With a `tag` path as well, that names the asset which they belong to.
        used = {path.partition(".")[0] for _, path in fields if path} | {path for _, path in fields}
        for key, each in value.items():
            if value is not own or key not in used:
                yield Raw((f"{name}.{key}" if fields.tag else key,), time, each, qualities, uom)

    return _each(message, envelope)


def _at(node: Any, path: str) -> Any:
    """What lies at a dotted path. A key may itself have dots in it, and a number indexes an array."""
    if isinstance(node, dict) and path in node:
        return node[path]
    step, _, rest = path.partition(".")
    if isinstance(node, dict) and step in node:
        return _at(node[step], rest)
    if isinstance(node, list) and step.isdecimal() and int(step) < len(node):
        return _at(node[int(step)], rest) if rest else node[int(step)]
    return ABSENT


_FORMATS: dict[str, Callable[[dict[str, Any]], Found]] = {
    "pi_web_api": _pi_web_api,
    "opc_ua": _opc_ua,
    "kepware": _kepware,
    "telegraf": _telegraf,
    "ip21": _ip21,
    "wonderware": _wonderware,
}
