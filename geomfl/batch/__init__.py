"""Many plans from a table of scenarios, here or on a Dask cluster."""
