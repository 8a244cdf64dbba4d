"""A `Sheet` comes in, and a place in WGS 84 for each row goes out.

Start at locate.py. It has choose.py pick the columns and positions.py read them, and then converts.
"""
