"""sfdeblendqc: judges a separation."""
