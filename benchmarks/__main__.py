"""`python -m benchmarks [NAME...]` runs the named benchmarks, or all, and prints Markdown tables."""

import importlib
import os
import pkgutil
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import suites
from benchmarks.results import Comparison, Figure, markdown


def main(names: list[str]) -> None:
    known = [module.name for module in pkgutil.iter_modules(suites.__path__)]
    if unknown := set(names) - set(known):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; there are: {', '.join(known)}")
    results: list[Comparison | Figure] = []
    for name in names or known:
        with tempfile.TemporaryDirectory(prefix="iowatch-bench-") as scratch:
            for result in importlib.import_module(f"{suites.__name__}.{name}").run(Path(scratch)):
                print(f"{name}: {' | '.join(result.cells())}", file=sys.stderr)
                results.append(result)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print(markdown(results))


main(sys.argv[1:])
