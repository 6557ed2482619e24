"""The formula language: its nodes, its two grammars and its printers."""
