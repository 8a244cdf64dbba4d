"""Pages and tables that are not the map of one plan."""
