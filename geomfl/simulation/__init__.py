"""A fleet's files and the roads come in; who answered each call, when, and a summary go out.

Start at runs.py, which reads the files, takes the calls of call_source.py, and has replay.py answer
them for each fleet. A call asks for vehicles by requests: kinds.py and log_requests.py find those
in a log, and redrawing.py draws more like them. The kernel is events.py, with its statuses in
state.py, its rules in dispatch.py and its drives in driving.py. pacing.py gives each call its
turn-out, pace and luck. A `Step`, move_up.py or posting_step.py, gives free vehicles new posts.
figures.py and parts.py measure a replay, against_records.py holds it beside its log, and summary.py
makes the result. log_replay.py replays a log for a plan or a backtest. Nothing here knows of plans.
"""
