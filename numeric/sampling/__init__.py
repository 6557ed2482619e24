"""Random samples from the law that the user typed, under each scheme."""
