"""The Python API: one module per method, arrays in and arrays out."""
