"""Compares schemes: whether one is better than a baseline, by how much, and with what confidence.

A scheme is a named configuration in a sweep, a point is a scheme at one combination of the swept
values, and a trial is one simulated transmission.

- `table` builds the table of `simctl compare`. Begin there.
- `baseline` finds what the others are set against: a scheme, or a swept key's value.
- `overview` groups a folder's points, and `estimate` gives a mean with its confidence interval.
- `paired` compares two points trial by trial, and `bounds` limits what rare losses could change.
- `curves` compares two rate-distortion curves, by the formulas in `bjontegaard`.
- `averaging` implements `--mean-over`, and `choice` the summary's `--best-over`.
"""
