"""Runs a user's own methods, from a Python file that the sweep names.

Read `options.py` first: every kind of plug-in derives from its class. `script.py` imports the file
and reports its faults, and `from_python.py` makes such a file of a notebook's function or class.
Each other module wraps one kind as a method.
"""
