from rigwatch.pipeline.catalog.measure import Measure

ROWS: tuple[Measure, ...] = ()
