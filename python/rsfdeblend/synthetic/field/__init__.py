"""Surveys as crews shoot them: off the grid, on a map, and with their firing times."""
