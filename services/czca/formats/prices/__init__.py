"""Day-ahead prices, as their publishers lay them out."""
