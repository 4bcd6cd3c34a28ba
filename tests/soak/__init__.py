"""Seeded random faults on real servers. Run `python -m tests.soak --help`."""
