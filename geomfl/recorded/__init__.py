"""A dispatch log comes in, and what really happened goes out. No roads are needed.

Start at account.py, which draws up a baseline from intervals.py (how long each step took) and
workload.py (how busy the units were). seen_shifts.py turns the units on duty into shifts.
"""
