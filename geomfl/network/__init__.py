"""Roads: a file or a download comes in, and a `Graph` of arrays goes out.

Start at network.py. sources/ reads each kind of source, road_rules.py says what its tags mean, and
build/ makes the graph. edits.py applies the planner's speeds and closures.
"""
