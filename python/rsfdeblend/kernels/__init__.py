"""What all numba kernels share: compilation, caching, SIMD vectors and threads."""
