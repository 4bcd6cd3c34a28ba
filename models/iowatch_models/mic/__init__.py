"""The potential for microbiologically influenced corrosion (Taleb-Berrouane 2020, chapter 2).

`iowatch_models.mic.bayesian` builds the same network in pgmpy. It is not imported here, because that is slow.
"""

from iowatch_models.mic.assessment import Assessment, Bounds, assess, bounds, notes
from iowatch_models.mic.network import GRADES, POTENTIAL, Network, default_text, load

__all__ = [
    "GRADES",
    "POTENTIAL",
    "Assessment",
    "Bounds",
    "Network",
    "assess",
    "bounds",
    "default_text",
    "load",
    "notes",
]
