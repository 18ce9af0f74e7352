"""The read model: what the dashboard knows, and how it follows the topics."""
