"""Runs trials: this is where the codec meets the channel, and all that is here can change a row.

Begin at `pipeline.py`, which takes trials through five stages:

- `sender.py` sends the streams, and `feedback_sender.py` encodes anew when reports come back.
- `link.py` packetises them and applies the channel. `call.py` does so a picture at a time.
- `playout.py` decides what the decoder is given.
- `receiver.py` decodes and conceals, recombines any descriptions, and scores.
- `runner.py` turns the scores into rows.

`point.py` holds all that a trial depends on, and `recipe.py` all that an encoding does.
"""
