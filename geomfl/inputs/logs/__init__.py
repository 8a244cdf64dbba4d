"""Logs of calls: when, where and for how long. Start at call_log.py."""
