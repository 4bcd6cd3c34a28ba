"""Taleb-Berrouane (2020), chapter 4: the MIC bow-tie."""

from iowatch_models import bowtie
from iowatch_models.validation.figure import Figure

_TREE = "The tree that gives the printed cut sets, with the probabilities of Table 4.10, gives another value."
_PRINTED_SEQUENCE = ("X3", "X6", "X7", "X9", "X10", "X14", "X15")


def _figure(
    name: str, where: str, published: float, computed: float, tolerance: float, why_not: str = ""
) -> Figure:
    source = f"Taleb-Berrouane, {where}"
    return Figure(f"thesis.bowtie.{name}", source, published, computed, tolerance, not why_not, why_not)


def figures() -> list[Figure]:
    found = bowtie.analyse(bowtie.load({"base": "mic"}))
    contribution = {cause.event: cause.contribution for cause in found.causes}
    sequence = next(each for each in found.cut_sets if each.events == _PRINTED_SEQUENCE)
    return [
        _figure("cut_sets", "Table 4.11", 108, len(found.cut_sets), 0),
        _figure("occurrences", "section 4.3.2", 747, sum(cause.cut_sets for cause in found.causes), 0),
        _figure("contribution_x6", "Table 4.6", 0.1446, contribution["X6"], 5e-5),
        _figure("contribution_design", "Table 4.7", 0.4217, found.categories["design"], 5e-5),
        # One unit in the last place: the thesis cuts 0.375 to 0.37.
        _figure("mitigation", "Table 4.12", 0.37, found.gates["mitigated"], 0.01),
        _figure("top_event", "Table 4.12", 0.21, found.top_event, 0.01, _TREE),
        _figure("detection", "Table 4.12", 0.13, found.gates["detected"], 0.01, _TREE),
        _figure(
            "first_sequence",
            "Table 4.11",
            0.0519,
            sequence.probability,
            1e-4,
            "The printed value is not the product of the sequence's own seven probabilities in Table 4.10.",
        ),
    ]
