"""Recorded trips: from where, to where, when and how long. Start at trip_table.py."""
