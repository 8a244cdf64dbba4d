"""Roads, posts and calls in, as arrays; who answered each call and when, and the figures, out.

Start at replay.py. calls.py draws calls, and events.py answers them. move_up.py re-posts free
vehicles, on the map of coarse_city.py. figures.py says what came of it, with confidence intervals.
"""
