"""Copies a running market into files, and loads them into another cluster. See docs/how-to/archive.md."""
