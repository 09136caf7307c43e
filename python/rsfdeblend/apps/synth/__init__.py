"""sfblendsynth."""
