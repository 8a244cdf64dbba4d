"""Planning for vehicles that serve only so much demand.

Start at capacity_model.py, which prices a plan by having transport.py share out the demand.
capacity_search.py moves one vehicle at a time, and knapsack_bound.py proves the result.
"""
