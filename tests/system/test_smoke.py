"""The least that an installation must do. `.ci/wheel` runs this on the built wheel."""

import itertools
import pkgutil
from importlib import import_module

import cv2

from rigwatch.pipeline.sample.frame import to_jpeg
from tests.support.agent import Agent
from tests.support.mediamtx import mediamtx
from tests.support.servers import certificate, web_server
from tests.support.video import live_scene, write_clip

OPTIONAL = {"paho", "onvif", "wsdiscovery", "zeep", "httpx", "ifaddr", "ray"}
"""What only the extras bring."""


def test_every_module_finds_what_it_imports():
    lacking = set()
    for name in ("rigwatch.agent", "rigwatch.exporters", "rigwatch.pipeline"):
        for module in pkgutil.walk_packages(import_module(name).__path__, f"{name}."):
            try:
                if not module.name.endswith("__main__"):
                    import_module(module.name)
            except ModuleNotFoundError as error:
                lacking.add(error.name.partition(".")[0])
    assert lacking <= OPTIONAL


def test_each_kind_of_source_is_measured_and_then_goes_down_with_its_cause(tmp_path):
    own, drop = certificate(tmp_path), tmp_path / "drop"
    drop.mkdir()
    clip = write_clip(tmp_path / "a.mp4", live_scene(3), gop=10)
    stills, failing = itertools.cycle(list(live_scene(3))), []
    with (
        mediamtx(tmp_path, own) as server,
        server.publishing(clip) as publisher,
        web_server(lambda _: 503 if failing else ("image/jpeg", to_jpeg(next(stills))), own) as place,
    ):
        sources = {scheme: server.url(scheme) for scheme in ("rtsp", "rtsps", "https")}
        sources |= {"snapshot": f"https://{place}/now.jpg", "folder": "drop"}
        config = {
            "workers": 1,
            "defaults": {"tls_ca_file": "authority.pem", "baseline_seconds": 3, "snapshot_seconds": 1},
            "rigs": [{"name": name, "source": source} for name, source in sources.items()],
        }
        with Agent(tmp_path, config=config) as agent:

            def all_are_measured():
                cv2.imwrite(str(drop / f"{len(list(drop.iterdir()))}.jpg"), next(stills))
                return {
                    sample.labels["rig"] for sample in agent.samples("rigwatch_roll_degrees")
                } == sources.keys()

            agent.wait_for(all_are_measured, 120)
            assert "rtsps" in agent.get("/")
            publisher.kill()
            failing.append(True)
            agent.wait_for(lambda: agent.faults() == {(name, name, "down") for name in sources}, 120)
            reasons = {name: rig["cameras"][name]["reason"] for name, rig in agent.rigs().items()}
            assert "(404)" in reasons["rtsp"] and "(503)" in reasons["snapshot"]
            assert reasons["folder"] == "No new picture arrives in the folder."
            assert "open-sesame" not in agent.log
