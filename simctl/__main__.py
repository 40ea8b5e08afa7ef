"""Starts the command line for `python -m simctl`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # `-m` puts the current folder first, where a user's `channel.py` would hide our package.
    if Path(sys.path[0]) == Path.cwd() != Path(__file__).parent.parent:
        del sys.path[0]

    from simctl.cli import main

    main()
