"""The Radon programs: their parameters, their model files, and their two ways to run."""
