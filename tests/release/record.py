"""Records what the installed simctl does, for later versions to be held to.

    python -m tests.release.record tests/release/format_1

The folder's `sweeps/` are run into its `results/`. Run this once, with the released code.
"""

import json
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.release import interface
from tests.release.commands import command
from tests.support.sweeps import braked, finish, rows_so_far, start, wait_until


def record(release):
    names = {
        "flags": interface.flags(),
        "sweep_keys": interface.sweep_keys(),
        "signatures": interface.signatures(),
    }
    lines = ",\n".join(
        f"{json.dumps(kind)}: {{\n"
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(value)}" for name, value in found.items())
        + "\n}"
        for kind, found in names.items()
    )
    (release / "interface.json").write_text(f"{{\n{lines}\n}}\n")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(release / "sweeps", folder, dirs_exist_ok=True)
        for sweep in sorted(Path().glob("*.yaml")):
            command("run", sweep, "--workers=0", "--no-report")
        for name in ("packets", "lanes", "calls"):
            printed = command("compare", f"results/{name}", "--format=csv").out
            (release / f"compare-{name}.csv").write_text(printed)
        _kill_halfway(Path(folder))
        for manifest in Path("results").glob("*/manifest.json"):
            manifest.write_text(manifest.read_text().replace(folder, "/elsewhere"))
        shutil.copytree("results", release / "results", ignore=shutil.ignore_patterns(".*"))


def _kill_halfway(folder):
    (folder / "brake").touch()
    output = "results/killed-halfway"
    process = start("run", "killed.yaml", "-o", output, "--workers=0", env=braked(folder))
    wait_until(lambda: rows_so_far(output) > 110)
    process.kill()
    finish(process, -9)


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
