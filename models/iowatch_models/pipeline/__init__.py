"""Fuzzy corrosion risk of onshore pipelines.

After Mishina et al., "Development of a hybrid system for risk management in the pipeline on-shore".
"""

from iowatch_models.pipeline.assessment import Risk, assess
from iowatch_models.pipeline.inputs import INPUTS
from iowatch_models.pipeline.matrix import BANDS, risk_band
from iowatch_models.pipeline.rules import Method, Rules, default_text, load

__all__ = ["BANDS", "INPUTS", "Method", "Risk", "Rules", "assess", "default_text", "load", "risk_band"]
