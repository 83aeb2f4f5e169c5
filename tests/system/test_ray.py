"""`--ray` on a real cluster of two nodes.

Ray listens on every interface whatever it is told, so the cluster runs in a network namespace that has only
loopback. Its own PID namespace ends all of Ray's processes with the test.
"""

import importlib.util
import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support import needs
from tests.support.agent import Agent
from tests.support.video import live_scene, write_clip
from tests.system.test_agent_lifecycle import QUICK, turn_camera

NAMESPACES = ["--user", "--map-root-user", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]


@pytest.mark.timeout(600)
def test_the_rigs_of_a_dead_node_move_on_with_their_baselines():
    if importlib.util.find_spec("ray") is None:
        needs.missing("ray")
    confined = [needs.program("unshare"), *NAMESPACES]
    if subprocess.run([*confined, "true"], capture_output=True).returncode:
        pytest.skip("this user may not create namespaces")
    # Ray's Unix sockets need a shorter path than pytest's folders have.
    with tempfile.TemporaryDirectory(prefix="ray") as folder:
        done = subprocess.run(
            [
                *confined,
                sys.executable,
                "-m",
                "tests.system.test_ray",
                folder,
                needs.program("ip", "/sbin/ip"),
            ],
            cwd=Path(__file__).parents[2],
            env={**os.environ, "RAY_USAGE_STATS_ENABLED": "0", "RAY_TMPDIR": folder},
            capture_output=True,
            text=True,
            timeout=550,
        )
    assert done.returncode == 0, done.stdout + done.stderr


def lose_a_node(folder):
    from ray.cluster_utils import Cluster

    small = {"num_cpus": 1, "object_store_memory": 80 << 20}
    cluster = Cluster(initialize_head=True, head_node_args={**small, "include_dashboard": False})
    node = cluster.add_node(**small)
    clip = write_clip(folder / "view.mp4", live_scene(4, fps=5), fps=5, gop=5)
    rigs = [{"name": name, "source": str(clip)} for name in ("a", "b")]
    config = {"workers": 2, "defaults": QUICK, "rigs": rigs}
    with Agent(folder, "--ray", cluster.address, config=config) as agent:

        def rolls():
            return [sample.value for sample in agent.samples("rigwatch_roll_degrees")]

        agent.wait_for(
            lambda: len(rolls()) == 2 and all(r["duration"] > 10 for r in agent.rigs().values()), 200
        )
        assert agent.value("rigwatch_workers") == 2 and agent.workers() == []
        started = {name: rig["started"] for name, rig in agent.rigs().items()}

        cluster.remove_node(node, allow_graceful=False)
        turn_camera(clip)
        agent.wait_for(lambda: agent.faults() == {("a", "a", "moved"), ("b", "b", "moved")}, 200)
        assert rolls() == pytest.approx([5, 5], abs=0.25)
        assert agent.value("rigwatch_worker_restarts_total") >= 1
        assert sum(rig["started"] != started[name] for name, rig in agent.rigs().items()) == 1
        assert agent.post("/api/v1/rigs/a/accept") == 200
        assert agent.stop() == 0
        print(agent.log)


if __name__ == "__main__":
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this must run in its own network namespace"
    subprocess.run([sys.argv[2], "link", "set", "lo", "up"], check=True)
    lose_a_node(Path(sys.argv[1]))
