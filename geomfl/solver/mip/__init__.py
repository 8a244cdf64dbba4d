"""A search with its bound in; the proven optimum out, by an integer program.

Start at exact.py, which writes the program, as capacity_program.py does with capacities. highs.py
has it solved. set_cover.py is a small program for the proofs in cover/.
"""
