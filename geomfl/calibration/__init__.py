"""Recorded trips and a graph in; time factors, and their error on unseen trips, out.

Start at fit_trips.py. The factors themselves are in network/time_factors.py.
"""
