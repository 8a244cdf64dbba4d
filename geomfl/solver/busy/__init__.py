"""The model of vehicles that are busy a share q of the time, each apart from the others.

A plain `Instance` and q come in, and one that values backup goes out: a call is answered by the
r-th nearest of its k vehicles with chance (1 - q) q^(r-1) / (1 - q^k). Start at busy_model.py. For
it, busy_instance.py prices a plan, and backup_swaps.py improves it. The rest is in ranks/.
"""
