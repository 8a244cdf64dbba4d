"""The model of calls that need several vehicles, so many of each kind.

Start at alarm_model.py. For it, alarm_instance.py prices a plan, alarm_swaps.py improves it, and
every_plan.py solves a small problem outright. The rest is in ranks/.
"""
