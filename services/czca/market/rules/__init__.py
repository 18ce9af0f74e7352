"""What a cooperation agrees on, and what makes an agreement inconsistent."""
