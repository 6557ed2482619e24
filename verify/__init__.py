"""Judgement, and all input and output."""
