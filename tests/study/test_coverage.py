from collections import Counter

import numpy as np
import pytest

import dtl
from dtl.explain import explain
from dtl.study.coverage import coverage
from dtl.study.relevance import Relevance

RULES = """procedure grade(code: string, points: integer)
   if (points >= 2) then report(code, DEFINITE); end_if;
end_procedure;
function q_points() returns integer
   if ((Q_dur >= 40) in II) then return 2; end_if;
   return 0;
end_function;
function r_points() returns integer
   if (R_amp in V5 > 2600) then return 2; end_if;
   return 0;
end_function;
main
   if (age < 0) then
      if (male) then exit; end_if;
   end_if;
   grade("IMI", q_points());
   grade("LVH", r_points());
end_main;
"""
TABLE = {
    "record": list("abcdef"),
    "age": [50] * 6,
    "male": [True] * 6,
    "Q_dur_II": [45, 45, 10, 10, 10, None],
    "R_amp_V5": [1000, 1000, 1000, 3000, None, 1000],
    "labels": ["IMI", "", "IMI", "IMI;LVH", "IMI", ""],
}


@pytest.fixture
def command(write):
    return "coverage", write("table.csv", TABLE), "--criteria", write("rules.dtl", RULES)


def test_branches_are_counted_on_the_source(command, cli, cli_json):
    content = cli_json(*command)
    counts = {d["line"]: (d["true"], d["false"], d["undefined"], d["untaken"]) for d in content["decisions"]}
    assert counts == {
        2: (3, 6, 0, []),
        5: (2, 4, 0, []),
        9: (1, 4, 1, []),
        13: (0, 6, 0, ["true"]),
        14: (0, 0, 0, ["true", "false"]),
    }
    text = cli(*command).out
    assert "      1       4       1    9 |    if (R_amp in V5 > 2600)" in text
    assert "6 cases took 7 of the 10 branches." in text
    assert "rules.dtl:14 " in text.split("no case takes")[1]
    assert cli(*command, "--only", "nothing").status == cli(*command, "--code", "IMO").status == 2


def test_the_paths_with_the_most_errors_come_first(command, cli_json):
    paths = cli_json(*command, "--code", "IMI")["error_paths"]
    assert [(p["kind"], p["errors"], p["cases"], p["records"]) for p in paths] == [
        ("fn", 3, 4, ["c", "d", "e"]),
        ("fp", 1, 2, ["b"]),
    ]
    assert [(step["line"], step["outcome"]) for step in paths[0]["steps"]] == [(5, "false")]


def test_only_the_decisions_that_bear_on_a_statement_count():
    relevance = Relevance(dtl.load_text(RULES).program)
    assert {decision.head.line for decision in relevance.decisions_for("LVH")} == {2, 9, 13, 14}


def test_the_counts_are_those_of_the_interpreter():
    criteria, random = dtl.load(), np.random.default_rng(3)
    measured = dtl.measure(dtl.demo_ecg()).values

    def varied(value):
        return round(value * random.uniform(0.3, 2)) if type(value) is int else value

    cases = [{name: varied(measured.get(name)) for name in criteria.program.inputs} for _ in range(12)]
    expected = Counter()
    for case in cases:
        decisions = explain(criteria.program, case).decisions
        expected.update(
            (d.file, d.line, d.value) for d in {(d.statement, d.value): d for d in decisions}.values()
        )
    found = Counter()
    for d in coverage(cases, criteria).decisions:
        for value, count in ((True, d.true), (False, d.false), (None, d.undefined)):
            found[d.condition.file, d.condition.line, value] += count
    assert +found == expected
