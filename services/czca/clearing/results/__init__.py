"""From volumes and prices to the rows of a result."""
