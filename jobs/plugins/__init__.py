"""Runs a user's own channel or concealment, from a Python file that the sweep names.

Read `script.py` first: it loads the file and calls its functions. `channels.py` and
`concealment.py` wrap those functions as methods, and `options.py` passes the sweep's options to
them.
"""
