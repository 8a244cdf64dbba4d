"""A column of a `Sheet` comes in, and values go out: numbers, quantities, angles, dates, ids, shifts.

Start at numbers.py, which settles the decimal mark for the others.
"""
