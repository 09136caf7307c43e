"""Where the traces lie. No program works that out for itself.

`per_trace` reads a coordinate from its file, the trace headers or an axis. On it stand `positions`,
the x and y of Radon's curves, and `sources_receivers`, the sx, sy, gx and gy of the focal programs.
`line_axes` and `offsets` ask the data where the axes leave a doubt.
"""
