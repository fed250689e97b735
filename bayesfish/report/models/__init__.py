"""The part of the report that belongs to one model, in a module named after its kind."""
