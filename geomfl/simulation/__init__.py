"""Calls answered one by one on the roads, by vehicles that get busy. It works on arrays alone.

calls.py draws calls, events.py answers them, move_up.py re-posts free vehicles, replay.py joins
the three, and figures.py says what came of it, with confidence intervals.
"""
