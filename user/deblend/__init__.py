"""One thin main per program; M<name>.py is installed as sf<name>."""
