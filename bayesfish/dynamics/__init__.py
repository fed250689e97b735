"""Stocks that can be stepped forward in time, one posterior draw beside another."""
