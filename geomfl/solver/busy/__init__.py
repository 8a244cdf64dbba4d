"""Planning for vehicles that are busy a share q of the time, each apart from the others.

A call is answered by the r-th nearest of its k vehicles with chance (1 - q) q^(r-1) / (1 - q^k).
Start at busy_model.py, which prices a plan. In busy_search.py, backup_swaps.py improves the plan,
and rank_bound.py bounds it.
"""
