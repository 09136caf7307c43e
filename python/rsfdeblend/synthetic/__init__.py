"""Events and surveys for demos, tests and benchmarks."""
