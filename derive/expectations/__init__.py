"""Expectations: reduce to standard variables, then integrate by a table of identities."""
