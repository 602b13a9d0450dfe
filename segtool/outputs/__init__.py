"""The writers of every kind of output file, for the command line and for Python callers."""
