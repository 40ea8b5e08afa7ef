"""Scores trials with less decoding, or none. Every result equals that of plain decoding.

Begin with `known_scores.py`, which holds what a worker has learnt of one stream, and chooses:

- `freeze_table.py` for a receiver that shows only whole pictures. It looks up the score of each
  source picture against the clean picture on display. `clean_pictures.py` decodes those, and
  `shared_scores.py` shares the table among the workers of a machine.
- `damage_memory.py` for a receiver that decodes on. It decodes only the stretches that a loss has
  reached, which `episodes.py` finds, and remembers their scores.

`workload.py` counts what the two would have to score, for an estimate of a sweep's time.
"""
