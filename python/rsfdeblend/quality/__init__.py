"""Measures and pictures of how well a separation went."""
