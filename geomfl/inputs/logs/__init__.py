"""A log of calls comes in, and their places and times go out. Start at call_log.py."""
