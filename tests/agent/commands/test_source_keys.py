"""The settings of sources, in a config file and on the command line."""

import sys

import pytest
import yaml
from click.testing import CliRunner

from rigwatch.agent.cli import cli
from rigwatch.agent.commands.source_options import rigs_from_options
from rigwatch.agent.config.loading import load_config
from rigwatch.pipeline.core.errors import InputError
from tests.support.servers import certificate


def write(folder, *rigs, **defaults):
    named = [
        {"name": str(number), "source": "rtsps://cam.example/a", **rig} for number, rig in enumerate(rigs)
    ]
    (folder / "a.yml").write_text(yaml.safe_dump({"defaults": defaults, "rigs": named}))
    return folder / "a.yml"


def test_a_ca_file_turns_verification_on_and_a_rig_can_turn_it_off(tmp_path):
    authority = certificate(tmp_path).authority
    rigs = load_config(write(tmp_path, {}, {"tls_verify": False}, tls_ca_file="authority.pem")).rigs
    found = [(rig.streams[0].tls_verify, rig.streams[0].tls_ca_file) for rig in rigs]
    assert found == [(True, str(authority)), (False, None)]


@pytest.mark.parametrize(("name", "words"), [("gone.pem", "no such file"), ("a.yml", "in PEM")])
def test_a_bad_ca_file_is_found_before_any_source_is_opened(tmp_path, name, words):
    with pytest.raises(InputError, match=f"tls_ca_file.*{words}"):
        load_config(write(tmp_path, {"tls_ca_file": name}))


def test_check_says_that_certificates_are_not_verified_by_default(tmp_path):
    def said(*rigs):
        return CliRunner().invoke(cli, ["check", str(write(tmp_path, *rigs))]).output

    assert "1 source are not verified" in said({}, {"tls_verify": True}, {"source": "rtsp://cam.example/a"})
    assert "verified" not in said({"tls_verify": True})


def test_an_interval_makes_a_folder_a_followed_one(tmp_path):
    assert not rigs_from_options([str(tmp_path)])[0].streams[0].follow
    assert rigs_from_options([str(tmp_path)], snapshot_seconds=60, follow=None)[0].streams[0].follow
    with pytest.raises(InputError, match="--snapshot-seconds must be between 1 and 86400"):
        rigs_from_options([str(tmp_path)], snapshot_seconds=0.5)


@pytest.mark.parametrize("name", ["watch", "demo"])
def test_windows_is_told_at_once(monkeypatch, name):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match="does not run on Windows"):
        cli.get_command(None, name)


def test_the_default_of_no_option_counts_as_given_beside_a_config(tmp_path):
    result = CliRunner().invoke(cli, ["watch", "--config", str(tmp_path / "absent.yml")])
    assert isinstance(result.exception, InputError) and "absent.yml" in str(result.exception)
