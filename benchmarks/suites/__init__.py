"""One module per benchmark, each with `run(scratch: Path)`, which yields its results."""
