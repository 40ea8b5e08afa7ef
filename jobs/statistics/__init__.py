"""Computes means and confidence intervals over trials, and judges whether they can be trusted.

Read `moments.py` first: it accumulates the statistics, for which `mean_mse.py` and `median.py` have
stand-ins. `stopping_rule.py` decides when a point has had enough trials, and `trust.py` says why an
interval may be unreliable.
"""
