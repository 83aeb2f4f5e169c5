from rigwatch.pipeline.core.observation import Evidence, Observation


def test_the_strongest_evidence_counts_and_of_equals_the_first():
    observation = Observation("lobby")
    for evidence in (Evidence(0.5, "weak"), Evidence(2, "whole"), None, Evidence(2, "half"), Evidence(1)):
        observation.add("frozen", evidence)
    observation.add("blank", None)
    assert observation.evidence == {"frozen": Evidence(2, "whole")}
