"""The geomfl command line."""
