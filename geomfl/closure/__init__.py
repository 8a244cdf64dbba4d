"""Shortest paths: the sparse metric closure of a directed graph."""
