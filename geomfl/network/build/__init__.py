"""Ways come in, and a finished `Graph` goes out. Start at ways.py; assemble.py is the last step.

A *way* runs through *points* of the map. A *link* is one step along it, in one direction. Some
points become *nodes*, and the links between two of those are joined into an *edge*.
"""
