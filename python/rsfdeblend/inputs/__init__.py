"""What the files of a run mean: axes, firing times, codes, masks and coordinates."""
