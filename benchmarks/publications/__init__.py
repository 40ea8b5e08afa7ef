"""The experiments of `reproduction.py`: a module for each publication, and what they share.

A module's `PARTS` are functions that run trials with a `Runner`, and put claims, tables and plots
on a `Page`.
"""
