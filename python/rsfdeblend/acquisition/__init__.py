"""Firing times, the blending operator and schedule design."""
