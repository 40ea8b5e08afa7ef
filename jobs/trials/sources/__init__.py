"""Holds the sources of a call's pictures. Read `base.py` first.

- `StoredSource`, in that file, sends the point's encoding whatever comes back.
- `branching.py` changes to another branch of the stream for each requested key picture.
  `branches.py` makes and keeps those, each with an encoder that `warm_up.py` has warmed.
- `live.py` encodes each picture in the light of the feedback so far.
- `adaptive.py` encodes each at the rate of a congestion controller, and needs no stored encoding.
"""
