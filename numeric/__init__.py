"""Numbers with a known error."""
