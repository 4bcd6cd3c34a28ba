"""The distributed runner: three stages in each worker, joined by Kafka topics.

    input topics ─ decoding ─▶ steps ─ stepping ─┬▶ output topics
                                          │      └▶ series ─ forwarding ─▶ InfluxDB
                                          ▼
                               ledger (RocksDB and its changelog)

What a step does depends only on the ledger and on its message, which names its plant file and its wall
time. So after any fault a worker can go back to the last checkpoint and say exactly the same things again.
`partition.py` shows the order of commits.
"""
