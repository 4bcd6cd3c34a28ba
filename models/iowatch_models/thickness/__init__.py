"""Models of measured wall thickness.

- `rates`: long- and short-term rates, remaining life and the next measurement, per CML.
- `calibration`: measurements set a factor on the streamed wall loss; `estimate` reads the result live.
- `api581`: thinning damage factor and probability of failure.
- `hyperpriors`, `velazquez`: the Bayesian distribution of thinning rates over a vessel.
- `pressure`, `polarisation`: allowable pressure of a thinned wall; rate from a probe.

Nothing is imported here, so `rates`, `api581`, `pressure` and `polarisation` load without numpy.
"""
