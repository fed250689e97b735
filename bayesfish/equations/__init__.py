"""Each formula once, as plain functions that serve NumPy arrays and PyTensor tensors alike."""
