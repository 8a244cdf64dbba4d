"""`geomfl serve`: requests come in; a page and JSON go out, on this machine alone.

Start at desk.py, which starts the server. A request passes guard.py, and endpoints.py queues its
work in queueing.py. The user's work is one frozen `Board` (board.py), which projects/ stores:
actions.py makes a new one, desk_state.py puts it in the old one's place, workspace.py answers
questions about it, and views.py turns it into all that the page shows. dispatch_api.py is the API
for programs.
"""
