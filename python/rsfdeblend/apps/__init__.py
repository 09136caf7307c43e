"""Each program's own code, and what several programs share."""
