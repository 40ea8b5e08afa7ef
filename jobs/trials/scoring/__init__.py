"""Turns what arrived in a trial into scores, and those into columns.

`calls.py` takes the records of calls. If their point has an encoding, `encoded_calls.py` measures
their pictures through `scorer.py`, which serves the open loop too. Under congestion control,
`adaptive_calls.py` measures what `adapted_pictures.py` decodes. `figures.py` and `call_figures.py`
make the columns.

The rest are shortcuts, whose results all equal plain decoding. `known_scores.py` holds what a
worker has learnt of one stream, and chooses among them:

- `freeze_table.py`, for a receiver that shows only whole pictures, looks up the score of each
  source picture against the picture on display. `clean_pictures.py` decodes those, and
  `shared_scores.py` shares the table among the workers of a machine.
- `damage_memory.py`, for a receiver that decodes on, decodes only the pictures that a loss has
  reached, which `episodes.py` finds, and remembers their scores.

`workload.py` counts what the two would have to score, for an estimate of a sweep's time.
"""
