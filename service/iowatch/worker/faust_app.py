"""The Faust app: it shares the partitions among workers, delivers steps, and keeps the table's RocksDB."""

from typing import Any

import faust
from faust.auth import SASLCredentials, SSLCredentials
from faust.tables.manager import TableManager
from faust.tables.recovery import Recovery

from iowatch.kafka.settings import KafkaSettings
from iowatch.worker.settings import Context

# Per partition. Faust's defaults would allow over 2 GiB each.
_ROCKSDB = {"block_cache_size": 32 * 2**20, "write_buffer_size": 16 * 2**20, "max_open_files": 256}


class _NoReplay(Recovery):
    """Faust would apply void and uncommitted changelog records too, so `Partition` restores instead."""

    def need_recovery(self) -> bool:
        return False


class _Tables(TableManager):
    @property
    def recovery(self) -> Recovery:
        if self._recovery is None:
            self._recovery = _NoReplay(self.app, self, beacon=self.beacon, loop=self.loop)
        return self._recovery


# A subclass would log under this module's name, and so at iowatch's own level.
_NoReplay.logger = _Tables.logger = Recovery.logger


class LedgerApp:
    def __init__(self, context: Context) -> None:
        kafka, session_s = context.kafka, context.settings.session_timeout_s
        self.app: Any = faust.App(
            context.group("engine"),
            broker=[f"kafka://{server}" for server in kafka.server_list],
            broker_credentials=_credentials(kafka),
            broker_client_id=context.client_id,
            broker_session_timeout=session_s,
            broker_heartbeat_interval=min(session_s / 4, 1),
            broker_request_timeout=max(session_s, 40),
            broker_rebalance_timeout=30,
            datadir=context.settings.data,
            tabledir=context.settings.data.resolve() / kafka.prefix,
            store="rocksdb://",
            TableManager=_Tables,
            table_standby_replicas=0,
            stream_buffer_maxsize=128,
            stream_recovery_delay=0,
            stream_wait_empty=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )
        raw: dict[str, Any] = {"key_serializer": "raw", "value_serializer": "raw"}
        self.steps = self.app.topic(context.topics.steps, allow_empty=True, **raw)
        changelog = self.app.topic(context.topics.ledger, acks=False, allow_empty=True, **raw)
        self._table: Any = self.app.Table(
            "ledger", key_type=bytes, value_type=bytes, changelog_topic=changelog, options=dict(_ROCKSDB)
        )

    def db(self, partition: int) -> Any:
        """The table's own interface cannot write several keys at once, which a checkpoint must."""
        return self._table.data._db_for_partition(partition)

    def close(self) -> None:
        """Let go of the RocksDB files, which an app that failed may not have done."""
        self._table.data._dbs.clear()


def _credentials(kafka: KafkaSettings) -> SASLCredentials | SSLCredentials | None:
    if sasl := kafka.sasl:
        return SASLCredentials(
            username=sasl.username, password=sasl.password, mechanism=sasl.mechanism, ssl_context=kafka.tls
        )
    return SSLCredentials(kafka.tls) if kafka.tls else None
