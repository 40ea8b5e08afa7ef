"""Runs a call a step at a time, for reinforcement learning. It needs no library of that field.

`agent.py` is what a policy sees and does, in an episode and as a plug-in alike. `episodes.py` stops
and resumes the call, and `viewer.py` holds the receiver's truth, which only a reward may know.
"""
