"""The MIC bow-tie that ships as data, and how a case builds on it."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from iowatch_models.bowtie.tree import BowTie
from iowatch_models.datafile import build, read_toml
from iowatch_models.spelling import unknown


def default_text() -> str:
    return files(__package__).joinpath("mic.toml").read_text(encoding="utf-8")


def load(data: Mapping[str, Any]) -> BowTie:
    """A bow-tie from its tables. With `base = "mic"`, they amend the shipped one."""
    own = dict(data)
    if (base := own.pop("base", None)) is None:
        return build(BowTie, own)
    if base != "mic":
        raise ValueError(f"base: {unknown('bow-tie', str(base), ['mic'])}")
    shipped = read_toml(default_text())
    del shipped["model"]  # It is there so that a copy of the file runs as a case.
    # A history is replaced whole: a plant's counts must not mix with the shipped percentages.
    merged = shipped | own
    for table in ("events", "limits", "gates", "barriers", "outcomes"):
        if isinstance(own.get(table), dict):
            merged[table] = shipped[table] | own[table]
    amended = own["events"] if isinstance(own.get("events"), dict) else {}
    for name, event in amended.items():
        if name in shipped["events"] and isinstance(event, dict):
            merged["events"][name] = shipped["events"][name] | event
    tree = build(BowTie, merged)

    borrowed = [name for name in shipped["events"] if "probability" not in amended.get(name, ())]
    what = [f"{len(borrowed)} of {len(tree.events)} event probabilities"] if borrowed else []
    what += [] if "history" in own else ["the failure history"]
    label = f"From Taleb-Berrouane (2020), not from your plant: {' and '.join(what)}." if what else ""
    return tree.model_copy(update={"label": f"{own.get('label', '')} {label}".strip()})
