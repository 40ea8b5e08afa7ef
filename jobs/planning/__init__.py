"""Turns an expanded sweep into points that are ready to run.

Read `plan.py` first. It finds the input files with `inputs.py`, checks each point's settings
against its clip with `fit.py`, `receiver_checks.py` and `network_checks.py`, and gives each point
an id with `identity.py`.
"""
