"""Many plans from a table of scenarios, here or on a Dask cluster.

Start at run.py. scenario.py reads a row, and jobs.py runs it on a `Planner`.
"""
