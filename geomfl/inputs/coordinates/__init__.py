"""From a `Sheet` to a place in WGS 84 for each row. Start at locate.py."""
