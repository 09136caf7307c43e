"""Runs on a Dask cluster. Nothing else imports Dask, and this is imported only when asked for."""
