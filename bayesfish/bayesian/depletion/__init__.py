"""Depletion models."""

from bayesfish.bayesian.depletion.model import Depletion

__all__ = ["Depletion"]
