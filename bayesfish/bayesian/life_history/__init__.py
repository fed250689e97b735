"""Calculations over the draws of growth, weight and mortality. They need no sampler."""
