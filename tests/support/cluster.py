"""A real Ray cluster of several nodes on loopback, in a process of its own."""

import os
import socket
import subprocess
import sys
from contextlib import chdir, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

import psutil

from jobs.cluster.environment import LOOPBACK_ONLY, private_home
from jobs.cluster.janitor import private_folder

_PATIENCE_SECONDS = 120
# A dead node is otherwise noticed after half a minute.
QUICK_HEALTH_CHECKS = {
    "health_check_initial_delay_ms": 1000,
    "health_check_period_ms": 1000,
    "health_check_timeout_ms": 5000,
    "health_check_failure_threshold": 3,
    "idle_worker_killing_time_threshold_ms": 120_000,
}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Nodes:
    """Lives in the cluster's process. Its head has no CPU, as in cluster.yaml."""

    def __init__(self):
        import ray
        from ray.cluster_utils import Cluster

        self.port, self.nodes = free_port(), {}
        head = {"num_cpus": 0, "include_dashboard": True, "dashboard_port": self.port}
        head |= {"_system_config": QUICK_HEALTH_CHECKS}
        self.cluster = Cluster(initialize_head=True, head_node_args=head)
        ray.init(address=self.cluster.address, log_to_driver=False)

    def addresses(self):
        return self.cluster.address, f"http://127.0.0.1:{self.port}"

    def add_node(self):
        node = self.cluster.add_node(num_cpus=1)
        self.nodes[node.node_id] = node
        return node.node_id

    def kill_node(self, node_id):
        self.cluster.remove_node(self.nodes.pop(node_id), allow_graceful=False)

    def actors(self):
        """The process and node of each trial actor."""
        from ray._private.state import actors

        ours = [actor for actor in actors().values() if actor["ActorClassName"] == "TrialActor"]
        return [(a["Pid"], a["Address"]["NodeID"]) for a in ours if a["State"] == "ALIVE"]

    def actor_uploads(self):
        folders = [psutil.Process(pid).cwd() for pid, _ in self.actors()]
        return [folder for folder in folders if "working_dir_files" in folder]

    def cpus_asked_of_autoscaler(self):
        from ray.autoscaler.v2.sdk import get_cluster_status

        demands = get_cluster_status(self.cluster.address).resource_demands.ray_task_actor_demand
        bundles = [bundle for demand in demands for bundle in demand.bundles_by_count]
        return sum(bundle.bundle.get("CPU", 0) * bundle.count for bundle in bundles)


class RemoteControl:
    """Calls the methods of `Nodes` from the test's process.

    The two talk through a pipe of their own, because Ray's threads print to standard output at any
    moment, and most of all when a node is killed.
    """

    def __init__(self, connection, env):
        self._connection = connection
        # What a client of this cluster needs.
        self.env = env

    def __getattr__(self, method):
        def call(*arguments):
            self._connection.send((method, arguments))
            assert self._connection.poll(_PATIENCE_SECONDS), f"the cluster did not answer {method}"
            return self._connection.recv()

        return call


@contextmanager
def running_cluster(node_env):
    ours, theirs = Pipe()
    with private_folder() as folder:
        env = LOOPBACK_ONLY | private_home(folder) | {"RAY_TMPDIR": str(folder)}
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-m", __name__, str(folder), str(theirs.fileno())],
                cwd=Path(__file__).parents[2],
                env=os.environ | env | node_env,
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
            )
        try:
            with ours:
                yield RemoteControl(ours, env)
            process.wait(_PATIENCE_SECONDS)
        finally:
            process.kill()
            process.wait()


def serve(folder, descriptor):
    """Answers calls until the test's end of the pipe is closed."""
    os.set_inheritable(descriptor, False)
    with chdir(folder), Connection(descriptor) as connection:
        nodes = Nodes()
        try:
            with suppress(EOFError):
                while True:
                    method, arguments = connection.recv()
                    connection.send(getattr(nodes, method)(*arguments))
        finally:
            sys.modules["ray"].shutdown()
            nodes.cluster.shutdown()


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]))
