"""What `import rsfdeblend` offers: the programs as functions, and the operators for SciPy."""
