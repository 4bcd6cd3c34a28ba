"""Kafka without Faust: connection settings, topics, publishing, following, and the ledger's changelog."""
