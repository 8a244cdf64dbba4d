"""A column of a `Sheet` comes in, and values go out: numbers, quantities, angles, dates and ids.

Start at numbers.py, which settles the decimal mark for the others.
"""
