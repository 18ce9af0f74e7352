"""The optimisation: model, search, prices and results."""
