"""Plumbing that every part shares. It knows nothing of roads, fleets or plans."""
