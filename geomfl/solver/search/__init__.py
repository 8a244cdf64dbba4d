"""A plan comes in, and a better one goes out, by swapping sites.

Start at search_state.py, whose `Search` holds the best plan and bound; swaps.py is its inner loop,
which settling.py runs under a rule. A fresh search goes through rounds.py and restarts.py.
repair.py goes on from an earlier plan instead, and local.py is the paper's own algorithm.
"""
