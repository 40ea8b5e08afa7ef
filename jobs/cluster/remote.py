"""What runs in Ray's worker processes."""

import socket
import time
from typing import NamedTuple

import ray

from codec.bitstream import Bitstream
from codec.video.clip import Clip
from jobs.execution.work import Encoded
from jobs.execution.worker import Worker
from jobs.trials.encoding import Encoding, Recipe, prepare
from jobs.versions import installed_version


class Greeting(NamedTuple):
    node: str
    host: str
    version: str


class TrialActor(Worker):
    def greet(self) -> Greeting:
        node = ray.get_runtime_context().get_node_id()
        return Greeting(node, socket.gethostname(), installed_version())


def encode(recipe: Recipe, clip: Clip, made_before: Bitstream | None) -> tuple[Encoded, Encoding]:
    """The first result goes to the driver; the second, much larger, stays in the object store."""
    start = time.perf_counter()
    encoding = prepare(recipe, clip, made_before)
    return Encoded(encoding.bitstream, time.perf_counter() - start), encoding
