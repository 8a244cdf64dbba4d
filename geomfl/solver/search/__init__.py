"""Better plans, by swapping sites. Start at state.py; swaps.py holds the inner loop."""
