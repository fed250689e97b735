"""The harvest rules. `base` says what one is, and `by_name` lists those that a model file can name."""
