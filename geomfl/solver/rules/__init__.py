"""Rules that bind the vehicles together. rule.py is the interface, and each other file is a rule.

A rule about one vehicle alone needs no file here: it is an infinite cost in the table of moves.
"""
