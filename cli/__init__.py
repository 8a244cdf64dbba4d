"""The geomfl command line. A command parses its flags, calls the library, and prints.

commands.py lists the commands, each of which has its file. flags.py makes their flags from the
library's options, and terminal.py does the printing.
"""
