"""The model of calls that need several vehicles, so many of each kind.

Start at alarm_model.py. For it, alarm_instance.py prices a plan, and alarm_swaps.py improves it.
The rest is in ranks/.
"""
