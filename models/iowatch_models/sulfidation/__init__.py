"""Sulfidic and naphthenic acid corrosion: the Bayesian network of Giacobbe et al. on API 581 rates."""
