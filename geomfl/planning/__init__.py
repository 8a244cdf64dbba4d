"""From roads and the user's files to a finished plan.

Start at plans.py. plan_inputs.py reads the files, and problem.py puts them on the roads with
snapping/. costs.py turns rules and objectives into the solver's costs, ties.py picks among equal
plans, and scoring.py measures the result, which leaves as an `Outcome`.
"""
