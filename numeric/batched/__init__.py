"""Maximising one formula for many samples, or from many starts, at once."""
