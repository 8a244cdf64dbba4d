"""Dropped files come in; a board with them, or a question about them, goes out.

Start with `file_actions.py`.
"""
