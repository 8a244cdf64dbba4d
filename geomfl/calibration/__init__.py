"""Recorded trips, or a dispatch log and a fleet, in; time factors and their error, out.

Start at fit_trips.py, which picks the usable trips, and road_fit.py, which fits the roads to them.
trip_routes.py routes the trips, terms.py says what is fitted, and regression.py fits it. The result
is in fit_summary.py, and its factors in network/time_factors.py.

For a log, start at fit_log.py. fleet_rows.py finds the fleet's rows and their posts, and
fit_paces.py their turn-out and scatter. stand_ins.py fits the kinds whose posts are not known, and
backtest.py tests a fit on the days that it did not see. Both replay the log through bench.py.
"""
