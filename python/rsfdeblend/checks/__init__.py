"""What the samples of a gather say of its firing times, and of what is not its shots."""
