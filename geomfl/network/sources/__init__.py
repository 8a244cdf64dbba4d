"""A file, an osmnx graph or an area comes in, and its `Graph` or its mapped stations go out.

For files start at local_file.py, which picks the reader. For servers start at download.py, which
asks through overpass.py and fetch.py.
"""
