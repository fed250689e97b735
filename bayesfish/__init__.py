"""Bayesian fish stock assessment, from raw files to risk-based catch advice."""

import time

__version__ = "0.1.0"
_IMPORTED_AT = time.time()
