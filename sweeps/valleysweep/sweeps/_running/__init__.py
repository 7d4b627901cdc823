"""Runs a job's tasks on a Dask cluster."""

__all__: list[str] = []
