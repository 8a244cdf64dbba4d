"""Roads: a file or a download comes in, and a `Graph` of arrays goes out.

Start at network.py, and at graph.py for the arrays. sources/ reads each kind of source, rules/ says
what its tags mean, and build/ makes the graph. edits.py applies a calibration, speeds and closures.
"""
