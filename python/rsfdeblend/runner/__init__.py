"""Streams gathers through a method and back. Start at `separating.separate`."""
