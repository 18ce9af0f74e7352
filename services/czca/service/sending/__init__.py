"""Sending users' files to a live service."""
