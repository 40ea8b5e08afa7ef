"""Every example of the manual runs, in the order of its page, with few trials of small clips.

A block of YAML or Python whose first line is `# NAME` is saved under that name first.
"""

import json
import shlex
import shutil
import subprocess
import sys
from itertools import pairwise

import pytest
import typer

import simctl
from codec.video.builtin import built_in_path
from simctl.cli import app, main
from simctl.sweeps import plan_for
from tests.support.manual import PAGES, ROOT, blocks, saved_blocks
from tests.support.streams import write_broadcast
from tests.support.traces import frames, pcap
from tests.support.video import built_in

# What these do needs a cluster. `test_cluster.py` runs them, and here they are only parsed.
ON_A_CLUSTER = ("submit",)
# These are other programs' commands, and the README's installation, which `.ci/run` also makes.
NOT_OURS = ("python3 -m venv", "ray ", "ssh ", "kubectl ")


def commands(text):
    for language, block in blocks(text):
        lines = block.replace("\\\n", "").splitlines()
        if language == "console":
            lines = [line.removeprefix("$ ") for line in lines if line.startswith("$ ")]
        for line in lines if language in ("sh", "console") else ():
            words = [word for word in shlex.split(line, comments=True) if "_TOKEN=" not in word]
            if words and not line.startswith(NOT_OURS):
                yield words


def write_inputs(folder):
    shutil.copy(built_in_path("carphone"), folder / "call.mp4")
    pictures = b"".join(b"FRAME\n" + each.tobytes() for each in built_in("carphone").pictures)
    for name in ("foreman_cif.y4m", "akiyo_cif.y4m"):
        (folder / name).write_bytes(b"YUV4MPEG2 W176 H144 F30:1\n" + pictures)
    write_broadcast(folder / "feed.ts", built_in("carphone"), 1_000_000)
    (folder / "traces").mkdir()
    for number, name in enumerate(["losses.txt", *(f"traces/{each}.txt" for each in "abcde")]):
        (folder / name).write_text(("0" * (17 + number) + "1") * 20)
    (folder / "call.pcap").write_bytes(
        pcap(frames([each for each in range(200) if each % 18 != 9]))
    )
    (folder / "link.csv").write_text("time_s,rate_mbps\n0,2\n1,1.5\n")


def made_quick(words, is_publication=False):
    """A `run` or a `check`, with few trials and pictures. A publication's grid gets one point."""
    others, changes = [], {}
    for before, word in pairwise(["", *words]):
        if before == "--set":
            changes.update([word.split("=", 1)])
        elif word != "--set":
            others.append(word)
    # Carphone stands in for the standard clips, and is shorter.
    changes.pop("source.frames", None)
    plan = plan_for(words[2], [*map("=".join, changes.items())])
    settings = plan.points[0].settings
    has_rule = not isinstance(plan.sweep.run.trials, int)
    if plan.sweep.run.trials:
        changes["trials"] = "{min: 3, max: 3, precision: 1}" if has_rule else "3"
    if plan.sweep.run.predictions:
        changes["predictions"] = "6"
    if settings.source.duration:
        changes["source.duration"] = "600ms"
    elif settings.encoder.codec != "copy":
        changes["source.frames"] = str(settings.source.unscored + 10)
    if str(settings.source.resize) == "640x360":
        changes["source.resize"] = "160x90"
    for key, values in plan.sweep.document.axes.items() if is_publication else ():
        changes[f"sweep.{key}"] = json.dumps(values[-1:])
    return others + [word for change in changes.items() for word in ("--set", "=".join(change))]


@pytest.mark.parametrize("page", PAGES)
def test_a_page_opens_with_an_example(page):
    opening = PAGES[page].read_text("utf-8").partition("\n## ")[0]
    assert any(language for language, _ in blocks(opening))


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch, capsys):
    text = PAGES[page].read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    write_inputs(tmp_path)
    unused = {file.name for file in saved_blocks(text, tmp_path) if file.suffix == ".yaml"}
    for words in commands(text):
        if words[0] == "python":
            script = words[1:3] if words[1] == "-m" else [ROOT / words[1]]
            subprocess.run([sys.executable, *script, "--help"], check=True, cwd=ROOT)
            continue
        assert words[0] == "simctl", words
        if words[1] in ON_A_CLUSTER:
            typer.main.get_command(app).commands[words[1]].make_context(words[1], words[2:])
            continue
        unused -= {*words}
        if words[1] == "run":
            words = [*made_quick(words, "reproduction/" in page), "--workers", "0", "--no-report"]
        elif words[1] == "check":
            words = [*made_quick(words), "--no-estimate"]
        elif words[1] == "motion":
            words += ["--set", "source.frames=22"]
        elif "ID" in words:
            folder = words[2]
            words[words.index("ID")] = simctl.load(folder).summary.point.iloc[0]
        monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == 0, (words, capsys.readouterr().err)
    assert not unused
