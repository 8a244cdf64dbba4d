"""Weighted mobile facility location on arrays: no geography, files or printing."""
