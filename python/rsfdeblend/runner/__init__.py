"""Streams gathers from RSF through a method and back, on threads."""
