"""Feedback: how the sender reacts to the receiver's loss reports (the sweep's `feedback` key).

Read `base.py` first. `reports.py` defines what the receiver sends, `receiver_model.py` what the
sender remembers of it, and `encoder.py` applies a method to an encoder.

`older_references.py` has the methods that make a library's encoder predict from an older picture.
Those that rewrite an encoder's reference pictures are in `codec/h263/feedback`. Those that only
resend packets or ask for key pictures are in `jobs/sweep/feedback.py`, which lists them all.
"""
