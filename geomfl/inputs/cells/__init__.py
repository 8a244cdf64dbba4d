"""A column of a `Sheet` comes in, and values go out: numbers, dates, shifts and the like.

Start at numbers.py, which settles the decimal mark for the others.
"""
