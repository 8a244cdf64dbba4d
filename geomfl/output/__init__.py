"""Layers, files and pages made from a finished plan."""
