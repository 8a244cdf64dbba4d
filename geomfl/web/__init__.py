"""`geomfl serve`: one warm Planner behind a page and a JSON API, on this machine alone.

Start at desk.py, which starts the server. A request passes guard.py, and routes.py queues its work
in turns.py. The page's state is a `Board` (board.py) that workspace.py answers questions about.
"""
