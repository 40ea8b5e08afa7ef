"""Predicts calls under congestion control from a ladder of encodings at fixed rates.

Read `predictor.py` first. The call is a real one in all but its pictures. `rungs.py` encodes the
clip at each size and rate, and measures it. `table.py` gathers those measurements. From them
`encoder.py` gives each picture its bits as the call runs, by the model of `rate_control.py`.
Afterwards `errors.py` gives each its error, for `scorer.py`.
"""
