"""sfshottimes: draws firing times, or reads them from logs and headers."""
