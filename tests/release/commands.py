"""Calls the `simctl` command in this process, as its console script does."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import entry_points
from typing import NamedTuple
from unittest import mock


class Printed(NamedTuple):
    out: str
    err: str


def command(*arguments, status=0):
    [script] = entry_points(group="console_scripts", name="simctl")
    out, err, ended = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["simctl", *map(str, arguments)]),
        mock.patch.dict(os.environ, COLUMNS="200", NO_COLOR="1", TERM="dumb"),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            script.load()()
        except SystemExit as exit:
            ended = exit.code
    assert ended == status, err.getvalue()
    return Printed(out.getvalue(), err.getvalue())
