"""Bayesian fish stock assessment, from raw files to risk-based catch advice."""

__version__ = "0.1.0"
