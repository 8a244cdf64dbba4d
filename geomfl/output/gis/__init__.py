"""An `Outcome` comes in, and GeoJSON and a GeoPackage go out.

Start at layers.py, which makes the tables and their shapes. areas.py draws the service areas, and
geojson.py and geopackage.py write any layer.
"""
