"""Stochastic Petri nets with guards and assignments, by seeded Monte Carlo.

After Taleb-Berrouane (2020), chapters 3 and 5. `bayesian`, `rams` and `resilience` each build such a net.
"""

from iowatch_models.petri.estimates import Estimate
from iowatch_models.petri.net import Net
from iowatch_models.petri.simulation import Results, Simulation, simulate

__all__ = ["Estimate", "Net", "Results", "Simulation", "simulate"]
