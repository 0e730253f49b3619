"""The built-in criteria on real ECGs."""

import statistics

import pytest

from dtl.ecg.cases import typed_case
from dtl.ecg.subject import open_subject
from dtl.loading import load

RECORDS = 200


@pytest.fixture(scope="module")
def program():
    return load().program


@pytest.fixture(scope="module")
def cases(data, program):
    files = sorted((data / "ptb-xl-500hz").rglob("*.hea"))[:RECORDS]
    assert len(files) == RECORDS
    return [typed_case(program, open_subject(file).values)[0] for file in files]


def test_why_names_only_what_was_evaluated_and_is_short(program, cases, verified):
    lengths = []
    for number, case in enumerate(cases):
        explanation, why = verified(program, case)
        for code in explanation.outcome.findings:
            assert number % 10 or why(code, full=True).lines
            assert explanation.reasons(code)
            lengths.append(len(str(why(code)).splitlines()))
    print(f"{len(lengths)} answers: median {statistics.median(lengths)} lines, longest {max(lengths)}")
    print(f"{sum(length <= 10 for length in lengths) / len(lengths):.1%} fit in ten lines")
    assert statistics.quantiles(lengths, n=10)[-1] <= 10


def test_why_not_has_an_answer_for_every_code(program, cases, verified):
    for case in cases[::100]:
        explanation, why = verified(program, case)
        for code in set(program.codes) - set(explanation.outcome.findings):
            assert why(code).lines, code
