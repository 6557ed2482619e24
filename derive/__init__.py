"""Exact mathematics: the formula language, statistical models and derivations."""
