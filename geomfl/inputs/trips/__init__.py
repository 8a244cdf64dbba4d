"""Recorded trips come in, and their ends, starts and minutes go out. Start at trip_table.py."""
