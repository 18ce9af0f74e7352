"""Questions about a case that take more than its clearing: which method is best, and why this many MW."""
