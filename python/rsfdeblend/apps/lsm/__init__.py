"""sfdeblendlsm: its parameters, its velocity model, and its two ways to run."""
