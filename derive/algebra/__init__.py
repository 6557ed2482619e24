"""Algebra on real formulas: signs, normal forms, inverses and case splits."""
