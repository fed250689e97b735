"""Priors, the sampler and its results. Nothing here knows about fish."""
