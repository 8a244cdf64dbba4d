"""Vehicles that are out on calls: in a plan, and in a simulation of its own.

For a plan, start at load.py, which has the busy share; plan_figures.py then simulates the plan.
For `simulate`, start at simulation_runs.py, which answers the calls of call_source.py, and
simulation_summary.py sums it up. Both reach simulation/ through handover.py.
"""
