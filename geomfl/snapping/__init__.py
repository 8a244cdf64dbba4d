"""A question's files and the roads come in, and its `Fleet`, `Demand` and `Sites` on nodes go out.

Plans and simulations both begin here. Start at on_roads.py, which reads the files and puts them on
the roads with snapper.py. polygons.py first turns areas into points. zoning.py sorts the demand
into zones, and far_demand.py notices an estimate that lies far beyond the fleet.
"""
