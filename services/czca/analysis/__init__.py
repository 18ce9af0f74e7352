"""The Python API for analysts: clearing and comparing what a program has made, and pandas frames."""
