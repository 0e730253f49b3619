import pytest

from dtl.explain import explain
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
