"""Questions in which a point is either reached in time or not.

Start at most_covered.py, which reaches as much demand as it can, or at longest.py, which makes the
longest wait least on the points of critical.py. cover_lists.py says which site reaches which point.
Plans come from heat_bath.py and weighting.py, which both keep a tally.py. Proofs come from
branching.py, on the linear programs of cover_lp.py.
"""
