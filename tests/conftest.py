"""The two tiers of tests, and a cache of their own.

`pytest` runs the quick tier and `pytest -m slow` the rest. Compiled kernels stay in
`.pytest_cache/simctl` from one run to the next, or in SIMCTL_CACHE_DIR if that is set.
"""

import os
from pathlib import Path

import pytest

os.environ.setdefault("SIMCTL_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache/simctl"))
KERNELS = Path(os.environ["SIMCTL_CACHE_DIR"]).absolute() / "kernels"
KERNELS.mkdir(parents=True, exist_ok=True)

# Or pyarrow's S3 client would ask a metadata address for its region and keys.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

_WITH_RAY = ("test_cluster.py", "test_local_ray.py", "test_a_killed_run_resumes_from_s3")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays on one of the two processes, and so do all tests that start Ray.

    Those take the longest, so they come first.
    """

    def starts_ray(item):
        return any(name in item.nodeid for name in _WITH_RAY)

    items.sort(key=starts_ray, reverse=True)
    for item in items:
        item.add_marker(pytest.mark.xdist_group("ray" if starts_ray(item) else item.path.name))


@pytest.fixture(autouse=True)
def no_cached_encodings(tmp_path_factory, monkeypatch):
    cache = tmp_path_factory.mktemp("cache")
    (cache / "kernels").symlink_to(KERNELS)
    monkeypatch.setenv("SIMCTL_CACHE_DIR", str(cache))
