"""What all readers share. Start at sheet.py, the table of cells that every format is read into.

names.py says what a header means, hints.py what the user has said, and limits.py what is too large.
"""
