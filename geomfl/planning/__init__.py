"""Roads and the user's files come in, and a finished plan goes out as an `Outcome`.

Start at plans.py, which answers the `Problem` that posing.py makes of the files. costs.py turns
rules and objectives into the solver's costs, searches.py runs the solver, ties.py picks among equal
plans, and problem.py scores the result. How vehicles answer the demand is the problem's model:
`Model` is the plain one and the interface, and busy_vehicles.py and capacities.py are the others.

Around the plan, runners_up.py finds the next best choices, resampling.py says how often each wins,
and alternatives.py which are tied. first_moves.py orders the moves, and losses.py and
zone_figures.py say who gains and who loses.
"""
