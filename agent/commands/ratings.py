"""`rigwatch ratings`."""

from pathlib import Path

import click

from rigwatch.agent.tools.analysis.outputs import output_file, refuse_overlap
from rigwatch.agent.tools.study import options


@click.command("ratings")
@click.argument("ratings", type=options.INPUT, metavar="RATINGS.csv")
@options.json_option
@click.option("--out", type=options.OUTPUT, metavar="SCORES.csv", help="Write a table for evaluate and fit.")
def command(ratings: Path, as_json: bool, out: Path | None) -> None:
    """Turn viewers' raw ratings into opinion scores.

    With the columns viewer, test and rating (and optionally sitting), it gives screened mean opinion scores.
    With winner and loser, or a, b and winner, it gives Bradley-Terry scores.
    """
    refuse_overlap([out], [ratings])
    from rigwatch.agent.tools.study.ratings import print_scores, score_votes, write_scores
    from rigwatch.agent.tools.study.votes import read_votes

    table = read_votes(ratings)
    scores = score_votes(table)
    with output_file(out) as file:
        if out and file:
            write_scores(scores, table, file, out.parent)
    print_scores(scores, as_json)
