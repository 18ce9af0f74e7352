"""One timeline of who sent, decided and published what about an auction, and why."""
