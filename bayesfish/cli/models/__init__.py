"""The model file of each model, in a module named after its kind."""
