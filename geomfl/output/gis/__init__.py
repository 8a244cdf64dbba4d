"""A plan as GIS layers (layers.py, areas.py), and those as GeoJSON and GeoPackage."""
