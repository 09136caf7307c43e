"""Forward and adjoint pairs."""
