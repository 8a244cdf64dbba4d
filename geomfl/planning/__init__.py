"""From roads and points to a finished plan."""
