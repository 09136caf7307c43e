"""Each program's own code: its parameters, and the function that its main runs.

A program is a module, or a package that is read from options.py and then run.py. The modules
adjoint, choices, grids and windowed are shared among programs.
"""
