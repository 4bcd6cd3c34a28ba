"""Real Apache Kafka and InfluxDB for tests. Import the fixtures from `tests.servers.fixtures`."""
