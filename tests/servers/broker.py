"""Apache Kafka as a local KRaft process, from jars that Maven resolves."""

import fcntl
import hashlib
import shutil
import subprocess
from pathlib import Path

from tests.servers.certificates import self_signed
from tests.servers.processes import Child, Unavailable, free_port, listening

POM = Path(__file__).with_name("pom.xml")
CACHE = Path(__file__).resolve().parents[2] / ".cache"
USER, PASSWORD = "iowatch", "a-test-password"


def jars():
    if not shutil.which("java"):
        raise Unavailable("install Java 17 and Maven, or set IOWATCH_TEST_KAFKA")
    folder = CACHE / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    CACHE.mkdir(exist_ok=True)
    with (CACHE / "kafka.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.is_dir():
            if not shutil.which("mvn"):
                raise Unavailable("install Maven, or set IOWATCH_TEST_KAFKA")
            partial = folder.with_suffix(".partial")
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={partial}"]
            subprocess.run(["mvn", "-B", "-q", "-f", POM, *goal], check=True)
            partial.rename(folder)
    return folder


class LocalBroker:
    """One broker with three listeners: `address` (plain), `sasl_address` and `tls_address` (SASL in TLS).

    Message size and retention are left at Kafka's defaults.
    """

    user, password = USER, PASSWORD

    def __init__(self, folder):
        self._ports = {name: free_port() for name in ("PLAINTEXT", "SASL_PLAINTEXT", "SASL_SSL", "RAFT")}
        self.address, self.sasl_address, self.tls_address, _ = (
            f"127.0.0.1:{port}" for port in self._ports.values()
        )
        self.ca_file, key = self_signed(folder)
        keystore = folder / "keystore.pem"
        keystore.write_text(key.read_text() + self.ca_file.read_text())
        properties = folder / "server.properties"
        settings = self._settings(folder / "data", keystore)
        properties.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))

        java = ["java", "-Xmx384m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", f"{jars()}/*"]
        java += ["-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-Djava.net.preferIPv4Stack=true"]
        users = [f"--add-scram=SCRAM-SHA-{bits}=[name={USER},password={PASSWORD}]" for bits in (256, 512)]
        storage = ["kafka.tools.StorageTool", "format", "-t", "aW93YXRjaC10ZXN0LWlkMQ", "-c", properties]
        subprocess.run([*java, *storage, *users], check=True, capture_output=True)
        self._child = Child([*java, "kafka.Kafka", properties], folder / "kafka.log")

    def _settings(self, data, keystore):
        listeners = [f"{name}://127.0.0.1:{port}" for name, port in self._ports.items()]
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@127.0.0.1:{self._ports['RAFT']}",
            "controller.listener.names": "RAFT",
            "listeners": ",".join(listeners),
            "advertised.listeners": ",".join(listeners),
            "listener.security.protocol.map": ",".join(
                f"{name}:{name.replace('RAFT', 'PLAINTEXT')}" for name in self._ports
            ),
            "log.dirs": data,
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            # A killed broker may register again only once its old session has run out.
            "broker.session.timeout.ms": 6000,
            "broker.heartbeat.interval.ms": 500,
            "log.cleaner.dedupe.buffer.size": 8 * 2**20,
            "log.cleaner.backoff.ms": 500,
            "log.index.size.max.bytes": 2**17,
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": keystore,
        }
        module = "org.apache.kafka.common.security"
        for listener in ("listener.name.sasl_plaintext", "listener.name.sasl_ssl"):
            plain = f'{module}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
            settings[f"{listener}.plain.sasl.jaas.config"] = plain
            for bits in (256, 512):
                scram = f"{module}.scram.ScramLoginModule required;"
                settings[f"{listener}.scram-sha-{bits}.sasl.jaas.config"] = scram
        return settings

    def start(self):
        from kafka import KafkaAdminClient
        from kafka.errors import KafkaError

        def serving():
            if not all(map(listening, self._ports.values())):
                return False
            try:
                KafkaAdminClient(bootstrap_servers=self.address).close()
            except KafkaError:
                return False
            return True

        if not self._child.running:
            self._child.start().wait_for(serving, "Kafka to serve", timeout_s=180)
        return self

    def kill(self):
        self._child.kill()

    def restart(self, *, clean=True):
        """Stop with SIGTERM, or else with SIGKILL, and start again on the same data and ports."""
        if clean:
            self._child.terminate()
        self.kill()
        self.start()
