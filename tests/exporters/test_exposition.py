import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.core import CollectorRegistry, Counter, Gauge
from prometheus_client.exposition import choose_encoder

from rigwatch.exporters.exposition import content_type_for, expose

TEXTS = st.text(st.sampled_from('\\"\n{}=, #né') | st.characters(codec="utf-8"))


@pytest.mark.parametrize("accept", ["*/*", "application/openmetrics-text,text/plain;q=0.5"])
@given(meaning=TEXTS, name=TEXTS, value=st.floats(-1e5, 1e5))
def test_the_text_is_that_of_the_library(accept, meaning, name, value):
    registry = CollectorRegistry()
    Gauge("roll", meaning, ["rig", "camera"], registry=registry).labels(name, "").set(value)
    Counter("frames", meaning, registry=registry).inc(abs(value))
    registry = registry.restricted_registry(["roll", "frames_total"])
    encode, content_type = choose_encoder(accept)
    assert content_type_for(accept) == content_type
    assert expose(registry.collect(), content_type) == encode(registry)
