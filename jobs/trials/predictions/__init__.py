"""Predicts trials: the same channel draws, and no pixels.

`damage` predicts a receiver that decodes on, and `ladder` a call under congestion control.
`choice.py` says which of them serves a point, or why neither does.
"""
