"""The proven optimum: exact.py writes an integer program, and highs.py has it solved."""
