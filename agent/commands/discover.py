"""`rigwatch discover`."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import click

from rigwatch.agent.commands.config_output import output_options, write_config
from rigwatch.agent.tools.importing.address import Address, is_place
from rigwatch.agent.tools.importing.findings import Findings
from rigwatch.pipeline.core.errors import InputError

_LISTEN_SECONDS = 3


@click.command("discover")
@click.argument("hosts", nargs=-1, metavar="[HOST[:PORT]]...")
@output_options
@click.option(
    "--user",
    envvar="ONVIF_USER",
    default="",
    metavar="NAME",
    help="The cameras' ONVIF user. The password is taken from ONVIF_PASSWORD, or asked for.",
)
@click.option(
    "--timeout",
    type=click.IntRange(1, 600),
    default=10,
    show_default=True,
    metavar="SECONDS",
    help="How long a camera may take to answer a request.",
)
def command(
    hosts: tuple[str, ...], out: Path | None, force: bool, notify: bool, user: str, timeout: int
) -> None:
    """Write a config from the profiles of ONVIF cameras.

    It asks the hosts that it is given. With none, it looks for cameras on the local networks by
    WS-Discovery multicast, and tries the login on each that answers.
    """
    given = list(dict.fromkeys(map(_service, hosts)))
    write_config(lambda: _find(given, user, timeout), out, force, notify)


def _service(host: str) -> Address:
    address = Address.parse(host if "://" in host else f"http://{host}")
    if address.user or address.password:
        raise InputError("give the user with --user and the password in ONVIF_PASSWORD, not with the host")
    is_range = address.tail[1:].isdigit()
    if address.scheme not in ("http", "https") or not is_place(address.place) or is_range:
        raise InputError("a camera is given as HOST, HOST:PORT or the URL of its ONVIF device service")
    return replace(address, tail=address.tail.rstrip("/"))


def _find(given: list[Address], user: str, timeout: int) -> Findings:
    try:
        from rigwatch.agent.tools.importing import multicast, onvif_devices
    except ImportError:
        raise InputError(
            "discover needs the extra onvif: in the checkout, run pip install '.[onvif]'"
        ) from None
    password = os.environ.get(onvif_devices.PASSWORD_VARIABLE)
    if user and password is None:
        if not sys.stdin.isatty():
            raise InputError(f"--user needs a password in the variable {onvif_devices.PASSWORD_VARIABLE}")
        password = click.prompt("Password", hide_input=True, err=True)
    services = [replace(each, tail=each.tail or onvif_devices.DEVICE_PATH) for each in given]
    if not (services := services or multicast.find_devices(_LISTEN_SECONDS)):
        raise InputError(
            "no camera answered; multicast crosses no router or container bridge, so name the cameras' hosts"
        )
    return onvif_devices.ask_devices(services, onvif_devices.Login(user, password or ""), timeout)
