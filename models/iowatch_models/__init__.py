"""The science behind iowatch: pure functions and their data tables."""
