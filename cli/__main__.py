"""`python -m geomfl_cli`, for when the `geomfl` script is not on the path."""

from geomfl_cli.app import main

main()
