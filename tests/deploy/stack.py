"""The compose file's iowatch services as local processes, on the tests' Kafka and InfluxDB."""

import json
import subprocess
import sys

import httpx
from kafka import KafkaConsumer, TopicPartition

from iowatch.decode import KINDS
from tests.deploy.containers import compose_containers, compose_services
from tests.end_to_end.site import environment, iowatch
from tests.servers.processes import Child, free_port

_PORT_VARIABLES = {"worker": "IOWATCH_HEALTH_PORT", "console": "IOWATCH_PORT"}


class Stack:
    def __init__(self, kafka, prefix, bucket, folder):
        self.bucket, self._kafka, self._prefix, self._folder = bucket, kafka, prefix, folder
        self.plant = folder / "plant.toml"
        self._children, self._ports = {}, {}

    def start(self, name):
        """Only addresses, the prefix and the bucket differ from the compose file."""
        root = self._folder / name
        (root / "plant").mkdir(parents=True, exist_ok=True)
        (root / "plant" / "plant.toml").write_text(self.plant.read_text())
        arguments, env = compose_containers()[name].under(root)
        self._ports[name] = str(free_port())
        local = {
            "IOWATCH_KAFKA": self._kafka,
            "IOWATCH_HOST": "127.0.0.1",
            "IOWATCH_HEALTH_HOST": "127.0.0.1",
        }
        local |= self.bucket.env | dict.fromkeys(_PORT_VARIABLES.values(), self._ports[name])
        env = {key: local.get(key, value) for key, value in env.items()} | {"IOWATCH_PREFIX": self._prefix}
        command = [sys.executable, "-m", "iowatch", *arguments]
        self._children[name] = Child(command, self._folder / f"{name}.log", environment(env)).start()
        return self._children[name]

    def close(self):
        for child in self._children.values():
            child.kill()

    def healthy(self, name):
        """By the compose file's own health check."""
        service = compose_services()[name]
        _, _, *arguments = service["healthcheck"]["test"]
        port = service["environment"][_PORT_VARIABLES[name]]
        command = [
            sys.executable,
            *(word.replace(f":{port}/", f":{self._ports[name]}/") for word in arguments),
        ]
        assert command[1:] != arguments, "the health check is on another port"
        return subprocess.run(command, capture_output=True, env={}).returncode == 0

    def request(self, name, path, body=None):
        token = compose_services()["console"]["environment"]["IOWATCH_TOKEN"]
        return httpx.request(
            "GET" if body is None else "POST",
            f"http://127.0.0.1:{self._ports[name]}{path}",
            json=body,
            headers={"Authorization": f"Bearer {token}"},
            trust_env=False,
            timeout=60,
        )

    def records(self, kind):
        """All that an input topic holds, each partition in order."""
        consumer = KafkaConsumer(bootstrap_servers=self._kafka, auto_offset_reset="earliest")
        try:
            topic = f"{self._prefix}.{kind}"
            parts = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]
            consumer.assign(parts)
            ends, found = consumer.end_offsets(parts), []
            while any(consumer.position(part) < end for part, end in ends.items()):
                for messages in consumer.poll(timeout_ms=100).values():
                    found += (record for message in messages for record in json.loads(message.value))
            return found
        finally:
            consumer.close()

    def replayed(self, records):
        paths = [self._folder / f"{kind}.json" for kind in KINDS]
        for kind, path in zip(KINDS, paths, strict=True):
            path.write_text(json.dumps(records[kind]))
        result = iowatch("replay", self.plant, *paths, "--json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)
