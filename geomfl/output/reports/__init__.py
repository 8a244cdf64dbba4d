"""A trade-off, a sizing, a simulation or a calibration in; a page that stands alone out.

Start at the file with `report` in its name, which fills a template in assets/. call_map.py draws
the maps of a simulation, and slow_roads.py that of a calibration.
"""
