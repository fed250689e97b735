"""Bayesian fish stock assessment, from raw files to risk-based catch advice."""
