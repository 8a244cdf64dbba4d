"""A board with a dispatch export comes in; its baseline, a calibration and answers go out.

Start with `study_actions.py`. The figures and the pages are those of the commands.
"""
