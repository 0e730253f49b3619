"""The resting criteria, on public ECGs."""

from statistics import fmean

import pytest

import dtl
from benchmarks.criteria_accuracy import NEVER_NORMAL, called_normal, evaluated, headline_f1
from dtl.runtime.findings import PROBABLE


@pytest.fixture(scope="module")
def validation(data, tmp_path_factory):
    return evaluated(data / "ptb-xl-validate", tmp_path_factory.mktemp("tables"))


def test_accuracy_and_false_normals_on_the_validation_fold(validation):
    assert validation.counts["failed"] <= 0.01 * validation.counts["total"]
    assert fmean(headline_f1(validation)) >= 0.74
    for code in NEVER_NORMAL:
        normal, records = called_normal(validation, [code], PROBABLE)
        assert normal <= 0.01 * records, code


@pytest.mark.parametrize("program", ["ecg", "vcg", "both"])
def test_the_acute_inferior_infarct_comes_first(data, program):
    criteria = dtl.load(program=program)
    statements = dtl.interpret(data / "formats/philips_xml/129DYPRG.XML", criteria).statements
    assert (statements[0].code, statements[-1].code) == ("INF_MI_ACUTE", "ABNORMAL_ECG")
    assert statements[0].certainty >= PROBABLE
