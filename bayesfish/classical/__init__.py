"""Classical point estimators, a module per topic. Importing them does not import PyMC."""
