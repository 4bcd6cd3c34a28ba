"""The topics: their names, their settings, and creating and checking them."""

from collections.abc import Iterable
from dataclasses import dataclass

from kafka import KafkaAdminClient
from kafka.admin import ConfigResource
from kafka.errors import NoError, TopicAlreadyExistsError, for_code

from iowatch.errors import InputError
from iowatch.events import COLLECTIONS
from iowatch.times import DAY_MS, HOUR_MS

DEFAULT_PARTITIONS = 6
# What iowatch sends at most in one batch. Kafka's default limit is 1,048,588 bytes.
MAX_BATCH_BYTES = 900_000

Config = dict[str, str | int]

_MONTH_MS = 30 * DAY_MS
_KEPT_A_MONTH: Config = {"cleanup.policy": "delete", "retention.ms": _MONTH_MS}
# Workers trim this topic themselves, once a checkpoint has made its messages unnecessary.
_KEPT_UNTIL_TRIMMED: Config = {
    "cleanup.policy": "delete",
    "retention.ms": -1,
    "retention.bytes": -1,
    "segment.ms": DAY_MS,
}
_COMPACTED: Config = {"cleanup.policy": "compact", "min.compaction.lag.ms": HOUR_MS, "segment.ms": HOUR_MS}
# A data folder that has lain unused must still learn of every deletion that it missed.
_LEDGER: Config = _COMPACTED | {"delete.retention.ms": 3650 * DAY_MS}


@dataclass(frozen=True)
class Topics:
    prefix: str

    def records(self, kind: str) -> str:
        """The input topic of "readings", "assays", "inspections" or "thickness"."""
        return f"{self.prefix}.{kind}"

    def events(self, event_type: str) -> str:
        """The output topic of "assessment", "alert" and the other types."""
        return f"{self.prefix}.{COLLECTIONS[event_type]}"

    @property
    def steps(self) -> str:
        """Decoded records and clock ticks, partitioned by process unit."""
        return f"{self.prefix}.internal.steps"

    @property
    def ledger(self) -> str:
        """The changelog of the engine's state."""
        return f"{self.prefix}.internal.ledger"

    @property
    def series(self) -> str:
        """Points on their way to InfluxDB."""
        return f"{self.prefix}.internal.series"

    @property
    def plants(self) -> str:
        """Every plant file that has been in use."""
        return f"{self.prefix}.internal.plants"

    def public(self, kinds: Iterable[str]) -> dict[str, Config]:
        """The input topics of these kinds and all the output topics, with their settings."""
        return (
            {self.records(kind): _KEPT_A_MONTH for kind in kinds}
            | {self.events(event_type): _COMPACTED for event_type in COLLECTIONS}
            | {self.events("alert"): _COMPACTED | {"min.compaction.lag.ms": _MONTH_MS, "segment.ms": DAY_MS}}
            | {self.events("rejected"): _KEPT_A_MONTH}
        )

    def internal(self) -> dict[str, Config]:
        return {
            self.steps: _KEPT_UNTIL_TRIMMED,
            self.ledger: _LEDGER,
            self.series: _KEPT_A_MONTH,
            self.plants: _COMPACTED,
        }


def ensure_topics(
    admin: KafkaAdminClient,
    wanted: dict[str, Config],
    partitions: int | None = None,
    replication: int | None = None,
) -> dict[str, int]:
    """Create those that are missing, check all against what was asked for, and count their partitions."""
    existing = set(admin.list_topics())
    found = _checked(admin, [name for name in wanted if name in existing], partitions, replication)
    shape = {
        "num_partitions": partitions or max(found.values(), default=DEFAULT_PARTITIONS),
        "replication_factor": replication or -1,
    }
    missing = {
        name: shape | {"configs": {key: str(value) for key, value in config.items()}}
        for name, config in wanted.items()
        if name not in existing
    }
    if not missing:
        return found
    for topic in admin.create_topics(missing, raise_errors=False)["topics"]:
        # Another process may be starting at the same moment.
        if (error := for_code(topic["error_code"])) not in (NoError, TopicAlreadyExistsError):
            raise InputError(
                f"cannot create topic {topic['name']}: {topic['error_message'] or error.message}"
            )
    admin.wait_for_topics(missing, timeout_ms=60_000)
    return _checked(admin, list(wanted), partitions, replication)


def _checked(
    admin: KafkaAdminClient, names: list[str], partitions: int | None, replication: int | None
) -> dict[str, int]:
    counts = {}
    for topic in admin.describe_topics(names) if names else ():
        name, parts = topic["name"], topic["partitions"]
        counts[name] = len(parts)
        replicas = min((len(part["replica_nodes"]) for part in parts), default=0)
        for flag, asked, has in (
            ("partitions", partitions, len(parts)),
            ("replication", replication, replicas),
        ):
            if asked not in (None, has):
                raise InputError(
                    f"--{flag} is {asked}, but topic {name} exists with {has}; "
                    f"leave --{flag} out, or use another --prefix"
                )
    return counts


def check_internal_topics(admin: KafkaAdminClient, topics: Topics, counts: dict[str, int]) -> None:
    """Refuse settings under which Kafka would lose state, or would not take a message."""
    for name in (topics.ledger, topics.series):
        if counts[name] != counts[topics.steps]:
            raise InputError(
                f"topic {name} has {counts[name]} partitions and {topics.steps} has {counts[topics.steps]}; "
                "they must have the same number"
            )
    wanted = topics.internal()
    resources = [ConfigResource("TOPIC", name) for name in wanted]
    for name, described in admin.describe_configs(resources, config_filter="all")["topic"].items():
        for key, needed in (wanted[name] | {"max.message.bytes": 1_000_000}).items():
            value = described.get(key, {}).get("value")
            if value is not None and not _suffices(key, value, needed, name == topics.series):
                raise InputError(f"topic {name} has {key}={value}, which can lose data; set it to {needed}")


def _suffices(key: str, value: str, needed: str | int, may_expire: bool) -> bool:
    if key == "segment.ms" or (may_expire and key == "retention.ms"):
        return True
    return value == str(needed) or (isinstance(needed, int) and 0 < needed <= int(value))
