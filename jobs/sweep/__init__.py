"""Turns the sweep file that a user wrote into validated settings for every point.

Read `expansion.py` first. A sweep goes through these steps:

- `text.py` parses the YAML.
- `document.py` splits it into base settings, schemes and swept keys, and applies `--set`.
- `patterns.py` replaces file patterns by the files that they match.
- `expansion.py` forms every combination, by merging the layers of `layers.py`.
- `validation.py` builds the models of `settings.py` and `run_settings.py` from each.
- `compatibility.py` checks that the chosen methods and codec work together.

`network.py` and `playout.py` define the sections of a call in simulated time, `network_rules.py`
checks them against the others, and `losses.py` and `parity.py` give channels and codes their times.
`trial_metrics.py` lists what is measured of every trial, and `call_metrics.py` of such a call.
`metric_names.py` keeps a plug-in's metric from taking the name of any other column.

`families.py` lists the methods that each key can select. `labels.py` makes the result columns that
identify a point. `schema.py` and `codec_table.py` describe the settings to users.
"""
