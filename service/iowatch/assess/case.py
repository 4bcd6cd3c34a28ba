"""Read a case file, and hand it to the model that it names."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from iowatch.assess.report import Findings, Report
from iowatch.assess.reports import bowtie, mic, petri, pipeline
from iowatch.errors import faults_of
from iowatch.plant.loading import read_text
from iowatch_models.datafile import read_toml
from iowatch_models.spelling import unknown

MODELS: dict[str, Callable[[dict[str, Any], Path], Findings]] = {
    "mic": mic.run,
    "pipeline": pipeline.run,
    "bowtie": bowtie.run,
    "petri": petri.run_net,
    "petri-bayesian": petri.run_bayesian,
    "petri-rams": petri.run_rams,
    "petri-resilience": petri.run_resilience,
}


def assess(path: Path) -> Report:
    """Raises `InputError`, naming the file and the field."""
    with faults_of(path):
        tables = read_toml(read_text(path))
        model, title = tables.pop("model", None), tables.pop("title", path.stem)
        if not isinstance(model, str):
            raise ValueError(f"model: is required at the top of the file, as one of: {', '.join(MODELS)}")
        if model not in MODELS:
            raise ValueError(f"model: {unknown('model', model, MODELS)}")
        if not isinstance(title, str):
            raise ValueError("title: should be text, in quotes")
        return Report(model, title, MODELS[model](tables, path.parent))
