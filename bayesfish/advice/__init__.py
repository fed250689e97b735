"""Projections, harvest rules and risk tables."""
