"""Questions in which a point is either reached in time or not.

cover_lists.py says which site reaches which point. most_covered.py reaches as much demand as it
can, and longest.py makes the longest wait least. Both are proven by branching.py, on the linear
programs of cover_lp.py.
"""
