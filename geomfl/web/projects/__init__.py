"""Projects: a board goes in, and one file that is always whole comes out; and back again.

Start with `project_keeper.py`, which saves each change. `project_file.py` is the format.
"""
