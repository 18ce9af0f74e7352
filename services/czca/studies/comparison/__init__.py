"""Days under every method and at several limits, judged by what the day-ahead market really did."""
