import pytest

from dtl.explain import explain
from dtl.interpreter.machine import interpret
from dtl.interpreter.memory import Cell
from dtl.interpreter.trace import Observer
from dtl.loading import load_text


@pytest.fixture
def explained():
    """Explains a program's text on the measurements given by key word."""

    def run(text, foreign=(), **case):
        return explain(load_text(text, "rules.dtl", foreign=foreign).program, case)

    return run


@pytest.fixture
def why(explained):
    """The lines of the answer for the code "X", indented by their depth."""

    def lines(text, **case):
        answer = explained(text, **case).why("X")
        return ["  " * line.depth + line.text for line in (*answer.lines, *answer.missing)]

    return lines


class Evaluations(Observer):
    def __init__(self):
        self.seen = set()

    def evaluated(self, expression, value):
        if not isinstance(value, Cell):
            self.seen.add((expression, value))


@pytest.fixture
def verified():
    """Explains a case, and holds each answer to a trace that owes nothing to the explanations."""

    def run(program, case):
        trace, explanation = Evaluations(), explain(program, case)
        outcome = interpret(program, case, trace)
        assert (explanation.outcome.findings, explanation.outcome.printed) == (
            outcome.findings,
            outcome.printed,
        )

        def why(code, full=False):
            answer = explanation.why(code, full)
            for line in answer.lines:
                assert line.evaluated or code not in outcome.findings, line
                assert not line.evaluated or trace.seen.issuperset(line.conditions), line
                assert all(case.get(column) == value for column, value in line.values.items()), line
            return answer

        return explanation, why

    return run
