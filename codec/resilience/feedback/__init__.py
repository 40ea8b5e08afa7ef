"""What the sender does about the receiver's reports: the sweep's `feedback`.

Begin at `base.py`. `keyframe` and `retransmit` are here. The methods that rewrite an encoder's
references are in `codec/h263/feedback`, and `codec/registry.py` has the table of them all.
"""
