"""The state-space Schaefer, Fox and Pella-Tomlinson models."""

from bayesfish.bayesian.surplus_production.model import SurplusProduction

__all__ = ["SurplusProduction"]
