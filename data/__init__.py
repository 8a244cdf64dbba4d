"""The made-up demo town."""
