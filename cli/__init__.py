"""The geomfl command line. A command parses its flags, calls the library, and prints.

Start at commands.py, which lists the commands; each has its file. flags.py makes their flags from
the library's options, and terminal.py does the printing. A command imports the scientific libraries
only once it runs, so that --help is quick.
"""
