"""The built-in criteria on real ECGs, checked against a trace that owes nothing to the explanations."""

import statistics

import pytest

from dtl.ecg.cases import typed_case
from dtl.ecg.subject import open_subject
from dtl.explain import explain
from dtl.interpreter.machine import interpret
from dtl.interpreter.trace import Observer
from dtl.loading import load

RECORDS = 200


class Evaluations(Observer):
    def __init__(self):
        self.seen = set()

    def evaluated(self, expression, value):
        self.seen.add((expression, value))


@pytest.fixture(scope="module")
def runs(data):
    program = load().program
    files = sorted((data / "ptb-xl-500hz").rglob("*.hea"))[:RECORDS]
    assert len(files) == RECORDS
    found = []
    for file in files:
        case, trace = typed_case(program, open_subject(file).values)[0], Evaluations()
        found.append((case, interpret(program, case, trace), trace.seen))
    return program, found


def require_true_to_the_run(answer, case, seen):
    assert answer.lines, answer.code
    for line in answer.lines:
        assert not line.evaluated or seen.issuperset(line.conditions), line
        assert all(case.get(column) == value for column, value in line.values.items()), line


def test_why_names_only_what_was_evaluated_and_is_short(runs):
    program, found = runs
    lengths = []
    for case, outcome, seen in found:
        explanation = explain(program, case)
        assert explanation.outcome == outcome
        for code in outcome.findings:
            for answer in (explanation.why(code, full=True), explanation.why(code)):
                assert all(line.evaluated for line in answer.lines)
                require_true_to_the_run(answer, case, seen)
            assert explanation.reasons(code)
            lengths.append(len(str(answer).splitlines()))
    assert statistics.quantiles(lengths, n=10)[-1] <= 10


def test_why_not_has_an_answer_for_every_code(runs):
    program, found = runs
    for case, outcome, seen in found[::50]:
        explanation = explain(program, case)
        for code in set(program.codes) - set(outcome.findings):
            require_true_to_the_run(explanation.why(code), case, seen)
