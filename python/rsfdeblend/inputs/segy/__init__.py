"""Traces as they come from SEG-Y: in any order, with a table of their headers."""
