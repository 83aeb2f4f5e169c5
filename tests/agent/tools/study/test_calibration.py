"""`evaluate`, `fit`, `ratings` and `sensitivity`, as a user chains them."""

import csv
import json
import math

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy import stats

from rigwatch.agent.tools.study.pictures import read_picture
from rigwatch.pipeline.metrics import measure
from tests.support.scenes import gray_photo


def rows_of(table):
    return list(csv.DictReader(table.read_text("utf-8").splitlines()))


def test_evaluate_gives_the_rank_correlation_and_a_plot(rigwatch, rated, tmp_path):
    rows = rows_of(rated)
    values = [
        measure("ssim", *(read_picture(rated.parent / row[key]) for key in ("reference", "test")))
        for row in rows
    ]
    outcome = rigwatch(
        "evaluate", rated, "--metric", "ssim,ms_ssim", "--json", "--plot", tmp_path / "plot.png"
    )
    found = outcome.json["metrics"]
    assert found["ssim"]["srocc"] == pytest.approx(
        stats.spearmanr(values, [float(row["score"]) for row in rows])[0]
    )
    assert (found["ssim"]["n"], found["ms_ssim"]["n"], found["ms_ssim"]["srocc"]) == (16, 0, None)
    assert Image.open(tmp_path / "plot.png").format == "PNG"


def test_a_row_without_a_value_is_left_out_and_a_damaged_picture_is_named(rigwatch, rated):
    odd, table = rated.with_name("odd.png"), rated.with_name("longer.csv")
    table.write_text(rated.read_text("utf-8") + "odd.png,roof.png,50,roof\n", "utf-8")
    Image.new("L", (20, 20)).save(odd)
    outcome = rigwatch("evaluate", table, "--metric", "psnr", "--json")
    assert outcome.json["metrics"]["psnr"]["n"] == 16 and "row 18 is left out for psnr" in outcome.err
    odd.write_text("no picture")
    assert "row 18" in rigwatch("evaluate", table, "--metric", "psnr").refusal


def test_a_fitted_blend_is_used_by_compare_and_evaluate(rigwatch, rated, tmp_path):
    model = tmp_path / "model.json"
    fitted = rigwatch("fit", rated, "--metric", "ssim,vif", "--out", model, "--json").json
    assert fitted["training"]["splits"] == 4 and fitted["metrics"]["blend"]["srocc"] == pytest.approx(1)
    assert json.loads(model.read_text())["schema"] == 1
    pair = rated.with_name("roof.png"), rated.parent / "test/roof2.png"
    assert rigwatch("compare", *pair, "--model", model, "--json").json["metrics"] == {
        "blend": pytest.approx(51.5, abs=5)
    }
    assert rigwatch("evaluate", rated, "--model", model, "--json").json["metrics"]["blend"]["srocc"] > 0.9
    assert "wrong kind" in rigwatch("compare", *pair, "--metric", "stereo360", "--model", model).refusal


@pytest.mark.parametrize(("metric", "features"), [("siqe", 36), ("stereo360", 20), ("stereo360_qoe", 40)])
def test_the_same_fit_serves_siqe_and_the_viewport_model(rigwatch, tmp_path, metric, features):
    lines = ["test,reference,opinion"]
    for scene in range(3):
        picture = gray_photo()[120 + 50 * scene :, 150 * scene :][:128, :128]
        (tmp_path / str(scene)).mkdir()
        reference = str(scene) if metric == "siqe" else f"{scene}/view.png"
        Image.fromarray(picture).save(tmp_path / f"{scene}/view.png")
        for level in range(3):
            Image.fromarray(cv2.GaussianBlur(picture, (0, 0), 0.5 + level)).save(
                tmp_path / f"{scene}-{level}.png"
            )
            lines.append(f"{scene}-{level}.png,{reference},{5 - 2 * level}")
    (table := tmp_path / "scores.csv").write_text("\n".join(lines))
    model = tmp_path / "model.json"
    assert rigwatch("fit", table, "--metric", metric, "--target", "Opinion", "--out", model).status == 0
    assert len(json.loads(model.read_text())["feature_low"]) == features
    scores = [
        rigwatch(
            "compare", tmp_path / reference, tmp_path / f"2-{level}.png", "--model", model, "--json"
        ).json["metrics"][metric]
        for level in (0, 2)
    ]
    assert scores == pytest.approx([5, 1], abs=1)


def test_a_failed_fit_keeps_the_earlier_model(rigwatch, rated, tmp_path):
    (model := tmp_path / "model.json").write_text("earlier")
    (table := rated.with_name("two.csv")).write_text(
        "\n".join(rated.read_text("utf-8").split("\n")[:9]), "utf-8"
    )
    assert "3 scenes" in rigwatch("fit", table, "--metric", "psnr", "--out", model).refusal
    assert "alone" in rigwatch("fit", rated, "--metric", "siqe,psnr", "--out", model).refusal
    assert model.read_text() == "earlier"


def test_ratings_become_a_table_that_evaluate_reads(rigwatch, rated, tmp_path):
    lines = ["Viewer;Test;Reference;Rating"]
    for viewer, gain in (("ann", 1), ("bo", 3)):
        lines += [
            f"{viewer};{row['test']};{row['reference']};{gain * float(row['score'])}"
            for row in rows_of(rated)
        ]
    (votes := rated.with_name("votes.csv")).write_text(
        "\n".join([*lines, "cy;test/roof0.png;roof.png;"]), "utf-8"
    )
    found = rigwatch("ratings", votes, "--json", "--out", tmp_path / "scores.csv").json
    assert (found["method"], found["rejected"], found["items"]["test/roof0.png"]["n"]) == ("mos", [], 2)
    results = [
        rigwatch("evaluate", table, "--json").json["metrics"]["ssim"]
        for table in (rated, tmp_path / "scores.csv")
    ]
    assert results[0]["srocc"] == results[1]["srocc"]


def test_a_rated_reference_gives_difference_scores_and_text_stays_text(rigwatch, tmp_path):
    (votes := tmp_path / "votes.csv").write_text(
        "viewer,test,reference,rating\na,=1+1,=1+1,5\na,007,=1+1,3\na,x\x1b[2J,=1+1,1\n"
    )
    assert rigwatch("ratings", votes, "--json").json["items"]["007"]["dmos"] == pytest.approx(100 / 6)
    text = rigwatch("ratings", votes, "--out", tmp_path / "out.csv").out
    assert "007" in text and "\x1b" not in text
    assert rows_of(tmp_path / "out.csv")[0]["test"] == "'=1+1"


@pytest.mark.parametrize(
    "text",
    [
        "winner,loser\nx,y\nx,y\nX,Y\ny,x\n",
        "loser,winner,count\ny,x,3\nx,y,1\n",
        "viewer,A,B,Winner\n1,x,y,x\n2,y,x,b\n3,x,y,tie\n4,y,x,Tie\n",
    ],
)
def test_paired_comparisons(rigwatch, tmp_path, text):
    (votes := tmp_path / "votes.csv").write_text(text)
    found = rigwatch("ratings", votes, "--json").json
    assert found["method"] == "bradley_terry"
    assert {name: item["score"] for name, item in found["items"].items()} == pytest.approx(
        {"x": 0, "y": -math.log(3)}
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b,winner\nx,y,z\n", "row 2: the winner 'z' is neither"),
        ("winner,loser\nx,y\nx,x\n", "row 3: 'x' is compared with itself"),
        ("viewer,test,rating\nann,x,good\n", "row 2: the rating 'good'"),
        ("viewer,test,rating\nann,x,3\n", "nothing to score"),
        ("who,what\nann,x\n", "viewer, test and rating; or winner and loser"),
    ],
)
def test_votes_that_cannot_be_scored(rigwatch, tmp_path, text, words):
    (votes := tmp_path / "votes.csv").write_text(text)
    assert words in rigwatch("ratings", votes).refusal


def test_sensitivity_ranks_the_metrics_and_finds_duplicates(rigwatch, rated, tmp_path):
    pictures = [rated.with_name(f"{scene}.png") for scene in ("roof", "wall", "tree")]
    found = rigwatch(
        "sensitivity",
        *pictures,
        "--metric",
        "c1,psnr,psnr_rgb,d1,ms_ssim",
        "--json",
        "--plot",
        tmp_path / "plot.svg",
    ).json
    metrics = found["metrics"]
    assert (
        metrics["psnr"]["noise"]["f"] > 100 > metrics["c1"]["noise"]["f"]
        and metrics["psnr"]["noise"]["srocc"] < -0.95
    )
    assert metrics["ms_ssim"] == {"rank": 5, "blur": None, "noise": None, "compression": None}
    assert found["likeness"]["near_duplicates"][0] == ["psnr_rgb", "d1"]
    assert np.diag(found["likeness"]["pearson"]) == pytest.approx(1)
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    assert "two pictures" in rigwatch("sensitivity", pictures[0], pictures[0]).refusal
