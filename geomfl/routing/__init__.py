"""Shortest paths on plain arrays: arcs come in, and distances go out.

dijkstra.py and nearest_source.py find the routes and figures that a plan reports. The search needs
far more distances, so contraction.py builds a hierarchy, sweep.py walks it from 64 sites at once,
and distances.py and road_service.py turn sweeps into tables and into the solver's lists.
quickest.py routes the drives of a simulation, and route_sums.py the trips of a calibration.
"""
