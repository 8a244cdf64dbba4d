"""An `Outcome` comes in, and GeoJSON and a GeoPackage go out.

Start at layers.py, which makes the tables and their shapes. areas.py draws the service areas and
the bands of response, by tiling.py. geojson_writer.py and geopackage_writer.py write any layer.
"""
