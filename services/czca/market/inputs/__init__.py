"""What BSPs, TSOs and the day-ahead market put into an auction, and what it must satisfy."""
