"""The functions that users call: planner.py asks about a fleet, and trips.py about trips."""
