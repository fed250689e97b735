"""Lets one formula serve both NumPy arrays and PyTensor tensors."""

import sys
from typing import Any, TypeAlias

import numpy as np

Numeric: TypeAlias = Any
"""A number, a NumPy array or a PyTensor tensor."""


def namespace(*values: Numeric) -> Any:
    """Return ``pytensor.tensor`` if any value is a tensor, and ``numpy`` otherwise."""
    tensors = sys.modules.get("pytensor.tensor")
    if tensors is not None and any(isinstance(value, tensors.TensorVariable) for value in values):
        return tensors
    return np
