"""Vehicles that serve only so much demand.

transport.py shares the demand among vehicles that stand still. Start the search at
capacity_search.py: it moves one vehicle at a time, and knapsack_bound.py proves the result.
"""
