"""Bow-tie analysis (Taleb-Berrouane 2020, chapter 4): a fault tree, its barriers, and their outcomes."""

from iowatch_models.bowtie.analysis import Analysis, analyse
from iowatch_models.bowtie.shipped import default_text, load
from iowatch_models.bowtie.tree import BowTie

__all__ = ["Analysis", "BowTie", "analyse", "default_text", "load"]
