"""Ephemeral brokers on loopback, for tests, demos and replays. They need Linux or macOS."""
