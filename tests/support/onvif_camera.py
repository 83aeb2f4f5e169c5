"""A mock of an ONVIF camera, which checks logins and answers the few requests that `discover` makes."""

import base64
import hashlib
import re
import threading
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from xml.etree import ElementTree
from xml.sax.saxutils import escape

MEDIA = "http://www.onvif.org/ver10/media/wsdl"
_ENVELOPE = (
    '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:t="http://www.onvif.org/ver10/schema"'
    f' xmlns:d="http://www.onvif.org/ver10/device/wsdl" xmlns:m="{MEDIA}"'
    ' xmlns:e="http://www.onvif.org/ver10/error"><s:Body>{}</s:Body></s:Envelope>'
)
_FAULT = (
    "<s:Fault><s:Code><s:Value>s:Sender</s:Value><s:Subcode><s:Value>e:{}</s:Value></s:Subcode></s:Code>"
    "<s:Reason><s:Text>no</s:Text></s:Reason></s:Fault>"
)


@dataclass
class Profile:
    token: str
    width: int
    height: int
    source: str = "lens"
    encoding: str = "H264"

    def xml(self):
        return (
            f'<m:Profiles token="{self.token}"><t:Name>{self.token}</t:Name>'
            '<t:VideoSourceConfiguration token="v"><t:Name>v</t:Name><t:UseCount>1</t:UseCount>'
            f"<t:SourceToken>{self.source}</t:SourceToken></t:VideoSourceConfiguration>"
            '<t:VideoEncoderConfiguration token="e"><t:Name>e</t:Name><t:UseCount>1</t:UseCount>'
            f"<t:Encoding>{self.encoding}</t:Encoding><t:Resolution><t:Width>{self.width}</t:Width>"
            f"<t:Height>{self.height}</t:Height></t:Resolution></t:VideoEncoderConfiguration></m:Profiles>"
        )


@dataclass
class OnvifCamera:
    host: str = "127.0.0.1"
    name: str = "Front%20Door"
    user: str = ""
    password: str = ""
    http_digest: bool = False
    clock_ahead: timedelta = timedelta()
    inner_place: str = ""
    """Where it believes it is, behind a port forward."""
    uri: str = "rtsp://{host}:554/{token}"
    profiles: list = field(default_factory=lambda: [Profile("main", 1920, 1080), Profile("sub", 640, 360)])
    unknown: tuple = ()
    """Operations, and tokens of profiles, that it answers with a fault."""
    page: str = ""
    """What it answers to everything, if it is no camera."""

    def __enter__(self):
        camera = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                request = ElementTree.fromstring(self.rfile.read(int(self.headers["Content-Length"])))
                status, body = camera._answer(self.path, request, self.headers.get("Authorization", ""))
                self.send_response(status)
                if status == 401:
                    self.send_header("WWW-Authenticate", 'Digest realm="camera", nonce="n", qop="auth"')
                self.send_header("Content-Type", "application/soap+xml")
                self.end_headers()
                self.wfile.write(body.encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer((self.host, 0), Handler)
        self.place = f"{self.host}:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def _answer(self, path, request, authorization):
        if self.page:
            return 200, self.page
        operation = request.find("{*}Body")[0].tag.rpartition("}")[2]
        is_media = operation in ("GetProfiles", "GetStreamUri")
        if path != ("/onvif/media" if is_media else "/onvif/device_service"):
            return 404, ""
        if self.user and self.http_digest and not self._knows_digest(authorization):
            return 401, ""
        is_open = not self.user or self.http_digest or operation == "GetSystemDateAndTime"
        if not is_open and not self._knows_token(request):
            return 400, _ENVELOPE.format(_FAULT.format("NotAuthorized"))
        token = request.findtext(".//{*}ProfileToken")
        if operation in self.unknown or token in self.unknown:
            return 400, _ENVELOPE.format(_FAULT.format("ActionNotSupported"))
        tag = f"{'m' if is_media else 'd'}:{operation}Response"
        return 200, _ENVELOPE.format(f"<{tag}>{self._result(operation, token)}</{tag}>")

    def _result(self, operation, token):
        now, place = datetime.now(UTC) + self.clock_ahead, self.inner_place or self.place
        uri = escape(self.uri.format(host=place.partition(":")[0], token=token))
        return {
            "GetSystemDateAndTime": "<d:SystemDateAndTime><t:DateTimeType>NTP</t:DateTimeType>"
            "<t:DaylightSavings>false</t:DaylightSavings><t:UTCDateTime>"
            f"<t:Time><t:Hour>{now.hour}</t:Hour><t:Minute>{now.minute}</t:Minute>"
            f"<t:Second>{now.second}</t:Second></t:Time><t:Date><t:Year>{now.year}</t:Year>"
            f"<t:Month>{now.month}</t:Month><t:Day>{now.day}</t:Day></t:Date>"
            "</t:UTCDateTime></d:SystemDateAndTime>",
            "GetCapabilities": f"<d:Capabilities><t:Media><t:XAddr>http://{place}/onvif/media</t:XAddr>"
            "</t:Media></d:Capabilities>",
            "GetServices": f"<d:Service><d:Namespace>{MEDIA}</d:Namespace>"
            f"<d:XAddr>http://{place}/onvif/media</d:XAddr></d:Service>",
            "GetScopes": "<d:Scopes><t:ScopeDef>Fixed</t:ScopeDef>"
            f"<t:ScopeItem>onvif://www.onvif.org/name/{self.name}</t:ScopeItem></d:Scopes>",
            "GetDeviceInformation": "<d:Manufacturer>Mock</d:Manufacturer><d:Model>M1</d:Model>",
            "GetProfiles": "".join(profile.xml() for profile in self.profiles),
            "GetStreamUri": f"<m:MediaUri><t:Uri>{uri}</t:Uri></m:MediaUri>",
        }[operation]

    def _knows_token(self, request):
        user, digest, nonce, created = (
            request.findtext(f".//{{*}}{name}") for name in ("Username", "Password", "Nonce", "Created")
        )
        if user != self.user or not digest:
            return False
        age = datetime.now(UTC) + self.clock_ahead - datetime.fromisoformat(created)
        expected = hashlib.sha1(base64.b64decode(nonce) + (created + self.password).encode()).digest()
        return abs(age) < timedelta(minutes=2) and base64.b64decode(digest) == expected

    def _knows_digest(self, authorization):
        def md5(*parts):
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        said = dict(re.findall(r'(\w+)="?([^",]*)', authorization))
        if "response" not in said:
            return False
        login, request = md5(self.user, "camera", self.password), md5("POST", said["uri"])
        return said["response"] == md5(login, "n", said["nc"], said["cnonce"], "auth", request)
