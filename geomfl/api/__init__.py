"""The functions that users call: a `Network`, tables and keywords in; a result out.

Start at planner.py, which asks where a fleet should stand, and has plan_engine.py answer.
simulating.py asks how it copes with calls, trips.py how long trips take, and starter_fleet.py makes
a first fleet.
"""
