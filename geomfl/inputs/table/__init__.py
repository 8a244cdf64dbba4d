"""A table of cells, what its headers mean, and the hints and limits under which it is read."""
