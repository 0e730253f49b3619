import subprocess
import sys
from pathlib import Path

from measurement import measure
from measurement.catalogue import COLUMNS, DEFINITIONS
from measurement.reference_page import reference_page
from tests.measurement.synthetic import draw_ecg

ROOT = Path(__file__).parents[2]


def test_no_column_is_defined_twice():
    assert len({column.lower() for column in COLUMNS}) == len(COLUMNS)


def test_the_catalogue_loads_without_numpy():
    code = "import sys, measurement.catalogue; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


def test_the_reference_page_is_current():
    page = (ROOT / "docs" / "measurement-reference.md").read_text(encoding="utf-8")
    assert page == reference_page(), (
        "run: python -m measurement.reference_page > docs/measurement-reference.md"
    )


def test_a_result_has_every_column_with_its_declared_type():
    values = measure(draw_ecg(), age=50, sex="female").values
    assert tuple(values) == COLUMNS
    types = {"integer": int, "real": float, "boolean": bool}
    for definition in DEFINITIONS:
        for column in definition.columns:
            assert values[column] is None or type(values[column]) is types[definition.type], column
    assert (values["age"], values["male"], values["female"]) == (50, False, True)
