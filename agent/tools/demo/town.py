"""A town square with people walking in it, as footage from any place and through any lens."""

import math
from functools import cache, lru_cache

import numpy as np

from rigwatch.agent.tools.demo import scenery
from rigwatch.agent.tools.demo.raycast import Rays, Texture, Wall, cutout, draw_ground_and_sky, draw_walls
from rigwatch.agent.tools.drill.footage import Footage, Picture

PERIOD = 6
"""Everything in the demo repeats after this many seconds, so that little has to be encoded."""

_HALF = 17.0
_TREES = ((-10.5, 11), (11.5, 9), (12, -10), (-9, -12), (-13, -1))
_POSTERS = {"china": (5.2, 8.6), "flower": (-8, -5.5)}
_WALKS = ((-2.2, 6.5), (1.8, 5), (5.5, 2), (3, -5.5), (-5.5, 1.5), (-2, -4.5))


class Town:
    def __init__(self) -> None:
        rng = np.random.default_rng(7)
        corners = [(-_HALF, _HALF), (_HALF, _HALF), (_HALF, -_HALF), (-_HALF, -_HALF)]
        self._walls = [
            Wall(
                corners[side - 1],
                corners[side],
                scenery.STREET_HEIGHT,
                Texture(scenery.street(rng, 2 * _HALF, light)),
            )
            for side, light in enumerate((0.86, 1.0, 0.95, 0.8))
        ]
        self._walls += [cutout(place, 7, Texture(scenery.tree(rng))) for place in _TREES]
        self._walls += [cutout(place, 2.8, Texture(scenery.poster(name))) for name, place in _POSTERS.items()]
        self._ground = Texture(scenery.paving(rng, 2 * _HALF, [(x + 0.6, z, 2.2) for x, z in _TREES]))
        self._sky = scenery.sky(rng)
        self._people = [Texture(scenery.person(rng)) for _ in _WALKS]

    def footage(self, rays: Rays, remember: bool = True) -> Footage:
        """`remember` keeps each picture of the period, for when it will be asked for again."""

        @cache
        def background() -> Picture:
            return draw_walls(
                draw_ground_and_sky(rays, self._ground, 2 * _HALF, self._sky), rays, self._walls
            )

        @lru_cache(maxsize=None if remember else 1)
        def picture(time: float) -> Picture:
            return draw_walls(background(), rays, self._walkers(time))

        return lambda time: picture(time % PERIOD)

    def _walkers(self, time: float) -> list[Wall]:
        walkers = []
        for number, ((x, z), texture) in enumerate(zip(_WALKS, self._people, strict=True)):
            phase = math.tau * time / PERIOD + 2.4 * number
            height = 1.7 + 0.02 * math.sin(10 * phase)
            walkers.append(cutout((x + 1.3 * math.sin(phase), z + 0.9 * math.cos(phase)), height, texture))
        return walkers
