"""Benchmarks of quality and speed. Each prints the tables of docs/benchmarks.md."""
