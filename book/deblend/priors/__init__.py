"""Denoisers for `rsfdeblend.pnp`, as docs/guides/own-prior.md shows them."""
