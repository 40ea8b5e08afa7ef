import subprocess
import sys

import pytest

_CHECKED = """
from tests.fuzzing.search import fuzz
fuzz(inputs=4000)
from tests.codec.test_syntax import *
overrun_is_caught()
survive_damage()
"""


@pytest.fixture(scope="session")
def bounds_checked_run(pytestconfig):
    """The fuzzer sets up a compiler that checks bounds, and the rest uses that too."""
    process = subprocess.Popen(
        [sys.executable, "-c", _CHECKED],
        cwd=pytestconfig.rootpath,
        stderr=subprocess.PIPE,
        text=True,
    )
    yield process
    process.kill()
    process.wait()


@pytest.fixture(scope="session", autouse=True)
def _start_it_early(request):
    """It compiles all its kernels anew, which another core can do while other tests run."""
    if any("bounds_checked_run" in test.fixturenames for test in request.session.items):
        request.getfixturevalue("bounds_checked_run")
