"""What a cluster is made from: `cluster.yaml`, and the bundle that its nodes install."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from importlib.resources import files

import jsonschema
import pytest
import yaml
from packaging.specifiers import SpecifierSet

from jobs.base.errors import ClusterError
from jobs.base.versions import ROOT, code_version
from jobs.cluster import actors, bundle
from jobs.cluster.bundle import write_bundle
from jobs.execution.work import Demand


@pytest.fixture
def config(pytestconfig):
    return yaml.safe_load((pytestconfig.rootpath / "cluster.yaml").read_text())


def test_cluster_yaml(config):
    jsonschema.validate(
        config, json.loads((files("ray") / "autoscaler/ray-schema.json").read_text())
    )
    head, worker = (config["available_node_types"][name] for name in ("head", "spot_worker"))
    assert head["resources"]["CPU"] == 0
    assert worker["node_config"]["InstanceMarketOptions"]["MarketType"] == "spot"
    assert head["node_config"]["SecurityGroupIds"] and worker["node_config"]["SecurityGroupIds"]
    assert config["auth_mode"] == "token"
    assert "0.0.0.0" not in json.dumps(config)
    assert all(mount in " ".join(config["setup_commands"]) for mount in config["file_mounts"])


def test_the_head_needs_no_right_to_look_its_workers_image_up(config):
    for node in config["available_node_types"].values():
        assert node["node_config"]["ImageId"].startswith("ami-")


def install(folder, target):
    """As a node does, but for the packages that simctl needs."""
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps"]
    pip += ["--no-compile", "--upgrade", "--target", target, "-r", "requirements.txt"]
    subprocess.run(pip, cwd=folder, check=True, capture_output=True)


def test_a_node_gets_exactly_this_source_and_these_versions(config, tmp_path):
    assert list(config["file_mounts"].values()) == ["./simctl-bundle"]
    assert "-r requirements.txt" in config["setup_commands"][-1]
    write_bundle(tmp_path / "bundle")
    install(tmp_path / "bundle", tmp_path / "node")
    program = "from jobs.base.versions import *; print(ROOT, code_version())"
    found = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path / "node")
    assert found.decode().split() == [str(tmp_path / "node"), code_version()]
    for name in ("bin/simctl", "simctl/report/page.html", "simctl/studies/quickstart.yaml"):
        assert (tmp_path / "node" / name).is_file()
    pins = dict(re.findall("(.*)==(.*)", (tmp_path / "bundle" / "constraints.txt").read_text()))
    # llvmlite comes through numba, and aiohttp through an extra of Ray's.
    for name in ("av", "numpy", "ray", "llvmlite", "aiohttp"):
        assert pins[name] == metadata.version(name)
    assert "pytest" not in pins


def test_a_deleted_module_leaves_the_bundle_and_no_change_changes_nothing(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "channel", tmp_path / "channel")
    monkeypatch.setattr(bundle, "ROOT", tmp_path)

    def wheel():
        write_bundle(tmp_path / "bundle")
        [file] = (tmp_path / "bundle").glob("*.whl")
        return file.read_bytes(), zipfile.ZipFile(file).namelist()

    first = wheel()
    assert wheel() == first
    (tmp_path / "channel" / "span.py").unlink()
    assert set(first[1]) - set(wheel()[1]) == {"channel/span.py"}


def test_a_users_own_requirements_are_not_replaced(tmp_path):
    (tmp_path / "requirements.txt").write_text("mine")
    with pytest.raises(ClusterError, match="would be lost"):
        write_bundle(tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


class NoRay:
    """Its actors never start."""

    def __call__(self, *_, **__):
        return NoRay()

    def __getattr__(self, name):
        return dict if name == "cluster_resources" else NoRay()


@pytest.fixture
def said_when_polled_at(monkeypatch, caplog):
    def said(seconds):
        now = 0.0
        monkeypatch.setattr(actors, "ray", NoRay())
        monkeypatch.setattr(actors, "time", type("Clock", (), {"monotonic": lambda: now}))
        caplog.set_level("INFO")
        waiting = actors.Actors(None, autoscale=True)
        for now in seconds:  # noqa: B007 (the clock reads it)
            waiting.resize(Demand(1, 1), [])
        return caplog.messages

    return said


def test_a_run_on_a_cluster_with_no_cpu_says_why_every_half_minute(said_when_polled_at):
    lines = said_when_polled_at(range(200))
    assert len(set(lines)) == 6
    assert all("The cluster has none" in line and "ray monitor" in line for line in lines)


def test_time_spent_compiling_is_not_called_waiting_for_a_cpu(said_when_polled_at):
    [line] = said_when_polled_at([0, *range(70, 110)])
    assert line.startswith("Waiting for a free CPU, for 31 s now.")


def test_only_pythons_that_ray_supports_are_promised(pytestconfig):
    project = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text())["project"]
    rays = {line.split(" :: ")[-1] for line in metadata.metadata("ray").get_all("Classifier")}
    ours = list(SpecifierSet(project["requires-python"]).filter(f"3.{n}" for n in range(30)))
    assert set(ours) <= rays
    assert f"Python {ours[0]} to {ours[-1]}" in (pytestconfig.rootpath / "README.md").read_text()
