"""Finds the cheapest solution of a compiled model, or one that is proven to be close to it."""
