"""Case folders and cooperation files."""
