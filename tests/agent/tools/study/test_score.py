import json

import cv2
import pytest
from PIL import Image

from rigwatch.pipeline.metrics import clarity
from tests.support.scenes import photo
from tests.support.video import write_clip


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soft = cv2.GaussianBlur(photo(), (0, 0), 4)
    Image.fromarray(photo()).save("sharp.png")
    Image.fromarray(soft).save("soft é.png")
    write_clip(tmp_path / "mostly soft.mp4", [photo()] * 2 + [soft] * 6, fps=2)
    (tmp_path / "notes.txt").write_text("no picture")


@pytest.fixture
def unreferenced(rated):
    lines = [
        "test,score",
        *(
            f"test/{path.name},{0.8 - 0.2 * int(path.stem[-1]):.1f}"
            for path in sorted(rated.parent.glob("test/*"))
        ),
    ]
    path = rated.with_name("unreferenced.csv")
    path.write_text("\n".join(lines), "utf-8")
    return path


def test_pictures_and_videos_are_scored_under_the_names_given(rigwatch, files):
    found = rigwatch("score", "sharp.png", "soft é.png", "mostly soft.mp4", "--json").json["sources"]
    assert (found["sharp.png"]["clarity"], found["sharp.png"]["reason"]) == (clarity(photo()), None)
    assert found["mostly soft.mp4"]["clarity"] == pytest.approx(found["soft é.png"]["clarity"], abs=0.1)
    assert found["soft é.png"]["reason"] == "blurred"


def test_the_table_has_the_worst_first_with_its_reason(rigwatch, files):
    rows = rigwatch("score", "sharp.png", "soft é.png").out.splitlines()[2:]
    assert rows[0].startswith("soft é.png") and "lacks sharp detail" in rows[0]


def test_one_bad_file_leaves_the_others_their_scores(rigwatch, files):
    outcome = rigwatch("score", "notes.txt", "sharp.png", "--json")
    assert [each["clarity"] is None for each in outcome.json["sources"].values()] == [True, False]
    assert "notes.txt" in outcome.err
    assert "notes.txt" in rigwatch("score", "notes.txt").refusal
    assert "gone.png: no such file" in rigwatch("score", "sharp.png", "gone.png").refusal
    assert "secret" not in rigwatch("score", "rtsp://me:secret@camera.example/1").refusal


def test_evaluate_needs_no_reference_for_clarity_alone(rigwatch, rated, unreferenced):
    alone = rigwatch("evaluate", unreferenced, "--metric", "clarity", "--json").json["metrics"]["clarity"]
    assert (alone["n"], alone["srocc"] > 0.8) == (16, True)
    both = rigwatch("evaluate", rated, "--metric", "clarity,psnr", "--json").json["metrics"]
    assert both["clarity"]["srocc"] < -0.8 and both["psnr"]["n"] == 16
    assert "reference" in rigwatch("evaluate", unreferenced, "--metric", "clarity,psnr").refusal


def test_a_refitted_model_serves_score_and_evaluate(rigwatch, files, rated, unreferenced):
    fitted = rigwatch(
        "fit", unreferenced, "--metric", "clarity", "--out", "m.json", "--credit", "us", "--json"
    )
    assert fitted.json["metrics"]["clarity"]["srocc"] > 0.8
    with open("m.json") as file:
        model = json.load(file)
    assert model["training"]["credit"] == "us"
    found = rigwatch("score", "sharp.png", "--model", "m.json", "--json").json["sources"]["sharp.png"]
    assert found["clarity"] == clarity(photo(), model=model) != clarity(photo())
    assert (
        rigwatch("evaluate", unreferenced, "--model", "m.json", "--json").json["metrics"]["clarity"]["n"]
        == 16
    )
    assert "rigwatch score" in rigwatch("compare", "sharp.png", "sharp.png", "--model", "m.json").refusal
    assert "from 0 (worst) to 1" in rigwatch("fit", rated, "--metric", "clarity", "--out", "n.json").refusal
