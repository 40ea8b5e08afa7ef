"""Predicts a receiver that decodes on after a loss, from which segments were lost.

The error is the difference from the clean decode. The model keeps only its energy, in each
macroblock. A loss adds the energy of its concealment, and each later picture takes over its
reference's along the motion vectors, as Stuhlmüller, Färber, Link and Girod (2000) do for whole
pictures. A few decodes with made-up losses, the probes, show how much is taken over at each place.

Read `cells.py` and `structure.py` first. `learning.py` builds the model, with `probes.py` to decode
and `fitting.py` to find the weights. `model.py` applies it to trials with `propagation.py`.
`predictor.py` makes their rows, and `cost.py` says how much time that saves.
"""
