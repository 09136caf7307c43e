"""Repeated surveys: what one of them foretells of another."""
