"""What the user sees in a terminal. Results go to standard output, and all else to standard error.

`messages.py` has notices and exit statuses, `progress.py` the progress bar, `tables.py` text, CSV
and JSON, and `outcome.py` the end of a run.
"""
