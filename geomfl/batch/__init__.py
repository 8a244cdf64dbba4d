"""A table of scenarios in; a plan folder for each, and comparison.csv, out.

Start at run.py. scenario.py reads a row, and jobs.py runs it, here or on a Dask cluster.
"""
