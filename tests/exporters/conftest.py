from contextlib import AsyncExitStack

import aiohttp
import pytest

from rigwatch.exporters import server
from tests.support.fleet import ODD_NAME, ScriptedFleet, rig_report


@pytest.fixture
def fleet():
    return ScriptedFleet(rig_report("lobby"), rig_report(ODD_NAME, "blurred"))


@pytest.fixture
async def connect(fleet, monkeypatch):
    """Gives a client of a new server. With `exposed`, it takes its loopback address for a public one."""
    async with AsyncExitStack() as stack:

        async def connect(exposed=False, **options):
            if exposed:
                monkeypatch.setattr(server, "is_loopback", lambda address: False)
            url = await stack.enter_async_context(server.serve(fleet, "127.0.0.1", 0, **options))
            client = aiohttp.ClientSession(url, cookie_jar=aiohttp.CookieJar(unsafe=True))
            return await stack.enter_async_context(client)

        yield connect
