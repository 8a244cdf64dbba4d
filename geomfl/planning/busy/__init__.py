"""Vehicles that are out on calls: in a plan, and in a simulation of its own.

load.py has the busy share and the formula, and street.py hands roads and fleets to the simulation.
plan_figures.py simulates a plan. simulate.py answers `simulate` on the calls of call_source.py, and
simulated.py sums it up.
"""
