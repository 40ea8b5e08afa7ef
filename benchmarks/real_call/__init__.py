"""Makes one real WebRTC call in Chromium, over an emulated link, as a witness for ours.

`__main__.py` is the command. Both peers live in `page.html`, which `browser.py` opens. They know
only the addresses of `relay.py`, which plays the network. `figures.py` reads the call's record.

Nothing here imports simctl, so the two share no mistake.
"""
