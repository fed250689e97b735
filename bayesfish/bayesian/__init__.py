"""The Bayesian models, one per module."""
