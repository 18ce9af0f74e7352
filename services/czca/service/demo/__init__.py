"""The demo's synthetic day."""
