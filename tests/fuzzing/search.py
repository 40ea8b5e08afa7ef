"""Mutates inputs, and keeps those that make the code do something new."""

import faulthandler
import itertools
import math
import pickle
import random
import resource
import sys
import tempfile
import time
from pathlib import Path

from tests.fuzzing.coverage import Coverage, instrument_compiler

_LONGEST = 3000
_HANG_SECONDS = 60
_MAX_MEMORY_KIB = 3 << 20
_TOKENS = (b"\0\0\x80", b"\0\0\xfc", b"\0\0", b"\xff" * 8, b"\x01", b"\x03\x00", b"\0\x80\x40\x20")


def mutated(choose, data, other):
    data = bytearray(data)
    for _ in range(choose.choice([1, 1, 2, 4, 16])):
        at = choose.randrange(min(len(data), choose.choice([16, _LONGEST, _LONGEST])) + 1)
        span, start = choose.choice([1, 2, 8, 64]), choose.randrange(len(other) + 1)
        match choose.randrange(10):
            case 0:
                data[at : at + span] = choose.randbytes(span)
            case 1:
                data[at : at + choose.choice([0, span])] = choose.choice(_TOKENS)
            case 2:
                data[at : at + choose.choice([span, _LONGEST])] = b""
            case 3:
                data[at:at] = other[start : start + span] * choose.choice([1, 1, 20])
            case 4:
                tail = int.from_bytes(data[at:]) >> choose.randrange(1, 8)
                data[at:] = tail.to_bytes(len(data) - at)
            case _ if at < len(data):
                data[at] ^= 1 << choose.randrange(8)
    return bytes(data[:_LONGEST])


def fuzz(seconds=math.inf, inputs=math.inf, seed=0, keep=None):
    """Raises, or ends the process, at the first crash, hang, stray access or broken promise."""
    instrument_compiler()
    from tests.fuzzing.targets import all_targets

    with tempfile.TemporaryDirectory() as folder:
        targets = all_targets(Path(folder) / "input.263")
        corpora = {name: [*target.examples] for name, target in targets.items()}
        for name, corpus in corpora.items():
            targets[name].run(corpus[0])
        coverages = {name: Coverage() for name in targets}
        choose, names, start = random.Random(seed), [*targets], time.monotonic()
        for count in itertools.count():
            if count >= inputs or time.monotonic() - start >= seconds:
                break
            name = choose.choice(names)
            data = mutated(choose, *choose.choices(corpora[name], k=2))
            if keep:
                keep.write_bytes(pickle.dumps((name, data)))
            faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
            try:
                with coverages[name].measuring():
                    targets[name].run(data)
                assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss < _MAX_MEMORY_KIB
            except Exception:
                print(f"{name}: {data.hex()}", file=sys.stderr)
                raise
            if coverages[name].grew:
                corpora[name].append(data)
    faulthandler.cancel_dump_traceback_later()
    for name in names:
        print(f"{name:32}{coverages[name].edges:6} edges{len(corpora[name]):6} inputs kept")
    print(f"{count:,} inputs in {time.monotonic() - start:.0f} s, and no fault")
