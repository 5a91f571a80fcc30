"""A study's further models show only how they depart from one that was shown."""

import airproof
from airproof.reports.content.document import Paragraph, Table, plain
from airproof.reports.sections.departures import departures


def shown(name, *others):
    parts = list(departures(airproof.load(name), list(map(airproof.load, others))))
    text = " ".join(plain(x.text) for x in parts if isinstance(x, Paragraph))
    rows = (row for x in parts if isinstance(x, Table) for row in x.rows)
    return text, {plain(row[0]): plain(row[1]) for row in rows}


def test_the_nearest_model_is_named_and_only_the_changes_are_listed():
    text, rows = shown("noh/case-4", "noh/case-1", "noh/case-3")
    assert text.startswith("It is as “Case 3")
    assert rows["unmanned: lost if"] == "remote_pilot_lost or (OnboardRadar and no_replies)"
    assert "tcas: lost if" not in rows


def test_what_is_taken_away_is_named():
    text, rows = shown("noh/example-no-pilot", "noh/example")
    assert ("without the response of strategic," in text, rows) == (True, {})


def test_another_convention_is_a_change():
    assert shown("noh/case-1-consistent", "noh/case-1")[1]["covariance"] == "consistent"


def test_an_unlike_model_is_given_whole():
    assert "gate nmac" in shown("thipphavong/modes", "noh/example")[1]
