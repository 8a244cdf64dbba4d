"""How many vehicles reach a share of the demand in time.

Start at fewest.py, which finds the number. trials.py answers for one number of vehicles, and
sized_plan.py makes the plan for the one that is needed.
"""
