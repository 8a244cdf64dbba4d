"""A problem and a share in; the fewest vehicles that reach it in time, and their plan, out.

Start at fewest.py, which finds the number. trials.py answers for one number of vehicles, and
sized_plan.py makes the plan for the one that is needed.
"""
