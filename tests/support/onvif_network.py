"""Runs `rigwatch discover` among mock cameras. Only for a network namespace of its own: `unshare -rn`."""

import re
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack

from tests.support.onvif_camera import OnvifCamera

_MATCH = (
    '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope"'
    ' xmlns:a="http://schemas.xmlsoap.org/ws/2004/08/addressing"'
    ' xmlns:d="http://schemas.xmlsoap.org/ws/2005/04/discovery"><s:Header>'
    "<a:Action>http://schemas.xmlsoap.org/ws/2005/04/discovery/ProbeMatches</a:Action>"
    "<a:MessageID>urn:uuid:1</a:MessageID><a:RelatesTo>{probe}</a:RelatesTo></s:Header><s:Body>"
    "<d:ProbeMatches><d:ProbeMatch><a:EndpointReference><a:Address>urn:uuid:same</a:Address>"
    "</a:EndpointReference><d:XAddrs>http://[fe80::1]:1/onvif/device_service"
    " http://{place}/onvif/device_service</d:XAddrs><d:MetadataVersion>1</d:MetadataVersion>"
    "</d:ProbeMatch></d:ProbeMatches></s:Body></s:Envelope>"
)


def answer(listener, cameras):
    while True:
        data, asker = listener.recvfrom(65535)
        if b"NetworkVideoTransmitter" not in data:
            continue
        probe = re.search(r"MessageID[^>]*>\s*([^<\s]+)", data.decode())[1]
        listener.sendto(b"not XML", asker)
        for camera in cameras:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as own:
                own.bind((camera.host, 0))
                own.sendto(_MATCH.format(probe=probe, place=camera.place).encode(), asker)


def main(count):
    links = subprocess.run(["ip", "-o", "link", "show", "up"], capture_output=True, check=True).stdout
    assert not links, "this is not a new network namespace"
    subprocess.run(["ip", "link", "set", "lo", "up", "multicast", "on"], check=True)
    with ExitStack() as stack:
        cameras = [stack.enter_context(OnvifCamera(f"127.0.1.{n + 1}", "Mock")) for n in range(count)]
        listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        listener.bind(("", 3702))
        membership = socket.inet_aton("239.255.255.250") + socket.inet_aton("127.0.0.1")
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        threading.Thread(target=answer, args=(listener, cameras), daemon=True).start()
        return subprocess.run(
            [sys.executable, "-m", "rigwatch.agent", "discover", "--timeout", "60"]
        ).returncode


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
