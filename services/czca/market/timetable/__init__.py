"""When the gates of an auction, and of the energy markets, open and close."""
