from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.agent.tools.study.rated import read_rated
from rigwatch.agent.tools.study.tables import parse_number, read_table
from rigwatch.pipeline.core.errors import InputError


def semicolons(text):
    return text.replace(",", ";").replace(".5", ",5")


SAVED_AS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: semicolons(text).encode("cp1252"),
    "quoted decimal commas": lambda text: (
        '"' + semicolons(text).replace(";", '","').replace("\n", '"\n"') + '"'
    ).encode(),
    "headers": lambda text: text.replace("test,reference,score", " Test , REFERENCE,Score\xa0").encode(),
    "empty rows": lambda text: text.replace("\n", ",,\n,,,\n\n").encode(),
    "title": lambda text: ('Blur, 5" screens; test run\nsep=;\n\n' + semicolons(text)).encode(),
    "windows paths": lambda text: text.replace("test/", ".\\TEST\\").encode(),
    "decomposed accents": lambda text: text.replace("é", "e\u0301").encode(),
    "joined files": lambda text: text.replace(
        "test/wall0", "TEST,reference,score,scene\ntest/wall0"
    ).encode(),
}


def essentials(path):
    return [(each.test, each.reference, each.score, each.scene) for each in read_rated(path, "score")]


@pytest.mark.parametrize("saved", SAVED_AS)
def test_every_way_of_saving_reads_alike(rated, saved):
    variant = rated.with_name("variant.csv")
    variant.write_bytes(SAVED_AS[saved](rated.read_text("utf-8")))
    assert essentials(variant) == essentials(rated)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("test/roof1", "test/gone", "row 7: the test test/gone.png does not exist"),
        ("36.5", "n/a", "row 7: the score 'n/a' is not a number"),
        ("36.5", "nan", "row 7: the score 'nan' is not a number"),
        ("36.5", "", "row 7: the column 'score' is empty"),
        ("36.5", "36,5", "row 7: it has more cells than the header"),
        ("36.5", '"3,650"', "row 7: the score '3,650' is ambiguous"),
        ("36.5", '"36.5', "row 7: a quote is not closed"),
        ("36.5,roof", "36.5,", "row 7: the column 'scene' is empty"),
        ("scene", "Score", "row 1: there are two columns named 'score'"),
        ("score", "mos", "columns test, reference and score"),
    ],
)
def test_a_mistake_names_its_row(rated, old, new, message):
    variant = rated.with_name("variant.csv")
    variant.write_text(rated.read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(InputError, match=message):
        read_rated(variant, "score")


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("54,75", 54.75),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1\xa0234,5", 1234.5),
        ("−2", -2),
        ("5,4E+01", 54),
        ("1,2,3", None),
        ("1_0", None),
        ("inf", None),
        ("1e999", None),
    ],
)
def test_numbers(text, number):
    assert parse_number(text) == number


@given(st.floats(-1e9, 1e9), st.sampled_from(".,"))
def test_any_number_with_either_decimal_mark(number, mark):
    assert parse_number(repr(number).replace(".", mark)) == number


@given(st.text('ab,;\t"\n\r #1.é', max_size=60))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(f"a,b\n{text}", "utf-8")
    with suppress(InputError):
        assert all(row.cells.keys() <= {"a", "b"} for row in read_table(path, {"a", "b"}.issubset, "").rows)
