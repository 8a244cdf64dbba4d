"""Putting vehicles, demand and sites on road nodes. snapper.py finds the node for any point."""
