"""Reading the files that planners have."""
