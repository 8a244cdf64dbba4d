"""From ways or edges to a finished `Graph`. Start at ways.py; assemble.py is the last step."""
