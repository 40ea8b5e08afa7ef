"""Turns the rows of a result folder into summaries, comparisons and replays.

- `summary` gives each point's means and confidence intervals. Begin there.
- `comparison` sets schemes against a baseline, with paired differences and BD-rate.
- `replay` runs one trial again to get its pictures.
- `trace_calls` finds whether a recorded loss trace is long enough for the trials.
- `call_notices` warns if the rate or the PSNR of finished calls may mislead.
- `written` writes swept values as a sweep does, with their units.
- `copying` copies a result folder.
"""
