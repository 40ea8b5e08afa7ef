"""The commands, a file for each. Begin at `run.py`; `arguments.py` has what they share.

Each imports the heavy packages inside its function, so that `simctl --help` stays instant.
"""
