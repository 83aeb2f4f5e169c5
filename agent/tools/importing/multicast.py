"""Finding ONVIF devices by WS-Discovery.

The library's own listener takes ten answers a second, too few for a building, so only its messages are used.
"""

import select
import socket
import time
from contextlib import ExitStack, suppress

import ifaddr
from wsdiscovery import QName
from wsdiscovery.actions import constructProbe
from wsdiscovery.message import createSOAPMessage, parseSOAPMessage

from rigwatch.agent.config.schema import MAX_RIGS
from rigwatch.agent.tools.importing.address import Address, is_place
from rigwatch.agent.tools.importing.onvif_devices import DEVICE_PATH

_GROUP = ("239.255.255.250", 3702)
_CAMERA = QName("http://www.onvif.org/ver10/network/wsdl", "NetworkVideoTransmitter", "dn")
_PROBES = 3
"""A datagram may be lost."""
_LARGEST_DATAGRAM = 65535
_BUFFER_BYTES = 4 << 20


def find_devices(seconds: float) -> list[Address]:
    """The device services that answer on any IPv4 interface. The probe crosses no router."""
    found: set[Address] = set()
    probe = constructProbe([_CAMERA], None)
    message, token = createSOAPMessage(probe).encode(), probe.getMessageId().rpartition(":")[2].encode()
    own = {ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips if isinstance(ip.ip, str)}
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)) for _ in own]
        for _ in range(_PROBES):
            for each, interface in zip(sockets, own, strict=True):
                _send(each, interface, message)
            deadline = time.monotonic() + seconds / _PROBES
            while (left := deadline - time.monotonic()) > 0 and len(found) < MAX_RIGS:
                for each in select.select(sockets, [], [], left)[0]:
                    with suppress(OSError):
                        data, (sender, _) = each.recvfrom(_LARGEST_DATAGRAM)
                        if token in data:
                            found.add(_service(data, sender))
    return sorted(found, key=lambda each: (socket.inet_aton(each.host), each.port, each.tail))


def _send(sender: socket.socket, interface: str, message: bytes) -> None:
    with suppress(OSError):  # The interface is down, or a tunnel that has no multicast.
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(interface))
        sender.sendto(message, _GROUP)


def _service(data: bytes, sender: str) -> Address:
    """Only the sender is ever asked, whichever hosts its answer names."""
    try:
        urls = parseSOAPMessage(data, sender).getProbeResolveMatches()[0].getXAddrs()
    except (AttributeError, IndexError, ValueError):
        urls = []
    named = [
        each for each in map(Address.parse, urls) if each.scheme in ("http", "https") and is_place(each.place)
    ]
    service = min(named, key=lambda each: each.host != sender, default=Address("http", tail=DEVICE_PATH))
    return Address(service.scheme, sender, service.port, service.tail)
