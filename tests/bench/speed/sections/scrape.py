"""Serving 1,000 cameras: what each answer costs, and how long it holds up the agent's event loop"""

import asyncio
import statistics
import time

import aiohttp

from rigwatch.exporters.server import serve
from tests.bench.speed.measure import table
from tests.support.fleet import ScriptedFleet, rig_report

CAMERAS = 1000
ROUTES = {
    "/metrics": {"Accept": "application/openmetrics-text; version=1.0.0"},
    "/api/v1/rigs": {},
    "/": {},
}


def run(bench):
    rows = asyncio.run(_measure())
    yield table(rows, "route", "kB", "CPU ms", "wall ms", "longest stall ms")
    yield "Medians of five requests, the client's share included. The readings are made up."


async def _measure():
    fleet = ScriptedFleet(*(rig_report(f"gate-{n}", labels={"site": "depot"}) for n in range(CAMERAS)))
    rows = []
    async with serve(fleet, "127.0.0.1", 0) as url, aiohttp.ClientSession(url) as client:
        for route, headers in ROUTES.items():
            runs = [await _request(client, route, headers) for _ in range(5)]
            rows.append([route, *(round(statistics.median(column)) for column in zip(*runs, strict=True))])
    return rows


async def _request(client, route, headers):
    async def fetch():
        async with client.get(route, headers=headers, raise_for_status=True) as answer:
            return len(await answer.read())

    cpu, wall, stall = time.process_time(), time.perf_counter(), 0.0
    task = asyncio.create_task(fetch())
    while not task.done():
        before = time.perf_counter()
        await asyncio.sleep(0.001)
        stall = max(stall, time.perf_counter() - before)
    return (
        task.result() / 1e3,
        (time.process_time() - cpu) * 1e3,
        (time.perf_counter() - wall) * 1e3,
        stall * 1e3,
    )
