import json
import shutil
import zipfile

import openpyxl
import pytest
from pydicom.data import get_testdata_file

import dtl
from dtl.study.delphi import Delphi, start_delphi
from dtl.study.delphi.feedback import Mask

READERS = ("Ada Jansen", "bert", "chen")
RULES = 'main if (QRS_duration > 40) then report("LVH", PROBABLE); end_if; report("IMI", ABSENT); end_main;'


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    root = tmp_path_factory.mktemp("delphi")
    (root / "ecgs").mkdir()
    for name in ("=one", "two"):
        shutil.copy(get_testdata_file("waveform_ecg.dcm", download=False), root / "ecgs" / f"{name}.dcm")
    return start_delphi(root / "ecgs", READERS, root / "review", dtl.load_text(RULES)).folder


@pytest.fixture
def review(started, folder):
    shutil.copytree(started, folder / "review")
    return Delphi("review")


def rows_of(path, title="ECG 1"):
    return [[cell for cell in row if cell] for row in openpyxl.load_workbook(path)[title].values if any(row)]


def fill(path, answers=(), ratings=None, sheets=("ECG 1", "ECG 2")):
    """Marks the sheets as read, and gives `answers` on the first as (code, certainty, reason)."""
    book = openpyxl.load_workbook(path)
    for title in sheets:
        book[title]["B3"] = "yes"
    rows = list(book["ECG 1"].rows)
    top = next(number for number, row in enumerate(rows) if row[0].value == "Code")
    column = [cell.value for cell in rows[top]].index("Your certainty")
    for code, certainty, reason in answers:
        row = next(row for row in rows[top:] if row[0].value in (code, None))
        row[0].value, row[column].value, row[column + 1].value = code, certainty, reason
    for row in rows:
        if row[1].value in (ratings or {}):
            row[3].value = ratings[row[1].value]
    book.save(path)


def test_a_form_holds_the_plots_the_statements_and_the_rules(review):
    path = review.forms["bert"]
    assert sum(name.endswith(".png") for name in zipfile.ZipFile(path).namelist()) == 2
    rows = rows_of(path)
    assert rows[0] == ["Record", "=one"]
    _, wording, certainty, rules = next(row for row in rows if row[0] == "LVH")
    assert (wording, certainty) == ("Left ventricular hypertrophy", "probable")
    assert "QRS_duration > 40" in rules
    assert any(row[0] == "IMI" and row[2] == "absent" for row in rows)


def test_two_rounds_end_in_labels_that_evaluate_takes(review, cli, cli_json, write, folder):
    formula = '=HYPERLINK("x","Q in III")'
    fill(review.forms["Ada Jansen"], [("IMI", "definite", formula), ("afib", "Probably", "no P. Dr JANSEN")])
    fill(review.forms["bert"], [("IMI", "probable", "+40 ms"), ("LVH", 0, "thin chest")])
    fill(review.forms["chen"])
    assert cli("delphi", "next", "review").status == 0

    rows = rows_of(review.forms["chen"])
    assert next(row for row in rows if row[0] == "IMI")[3:5] == ["1 definite\n1 probable\n1 absent", "absent"]
    assert ["IMI", formula, "definite"] in rows and ["AFIB", "no P. Dr [a reader]", "probable"] in rows
    for reader, path in review.forms.items():
        archive = zipfile.ZipFile(path)
        text = "".join(archive.read(n).decode() for n in archive.namelist() if not n.endswith(".png")).lower()
        assert "<f>" not in text
        assert [name for name in ("jansen", "bert", "chen") if name in text] == [reader.split()[-1].lower()]

    fill(review.forms["Ada Jansen"], [("AFIB", "absent", None)], {"thin chest": "not acceptable"})
    fill(review.forms["bert"], ratings={formula: "acceptable"})
    fill(review.forms["chen"], [("IMI", "probable", None)], {formula: "Acceptable"})
    content = cli_json("delphi", "status", "review")
    first, second = (its["agreement"] for its in content["rounds"])
    assert second["change"]["difference"] == pytest.approx(second["kappa"] - first["kappa"])
    assert second["kappa"] > first["kappa"]
    ratings = {reason["text"]: list(reason["ratings"].values()) for reason in content["reasons"]}
    assert ratings == {formula: [2, 0, 0], "+40 ms": [0, 0, 0], "thin chest": [0, 1, 0]}

    assert cli_json("delphi", "finish", "review", "-o", "labels.csv")["records"] == [
        {"record": "=one", "labels": ["IMI", "LVH"], "disputed": ["LVH"], "readers": 3},
        {"record": "two", "labels": ["LVH"], "disputed": [], "readers": 3},
    ]
    assert "'=one" in (folder / "labels.csv").read_text()
    results = write("results.csv", "record,IMI,LVH\n'=one,0,2\ntwo,0,2\n")
    scores = cli_json("evaluate", results, "--labels", "labels.csv")["statements"]
    assert (scores["IMI"]["fn"], scores["LVH"]["tp"]) == (1, 2)
    assert [verdict.record for verdict in review.consensus(undisputed_only=True).verdicts] == ["two"]


def test_a_form_that_was_not_filled_in_is_no_agreement(review, cli):
    assert (
        cli("delphi", "next", "review").status == cli("delphi", "finish", "review", "-o", "l.csv").status == 3
    )
    fill(review.forms["bert"], [("LVH", "absent", None)], sheets=[])
    fill(review.forms["chen"], [("LVH", "possible", None)])
    consensus = review.consensus()
    assert [(v.record, v.labels, v.readers) for v in consensus.verdicts] == [("=one", [], 2)]
    assert "Ada Jansen (0), bert (1)" in consensus.warnings[0]


def test_moved_cells_are_found(review):
    fill(review.forms["bert"], [("IMI", "definite", "deep")])
    book = openpyxl.load_workbook(review.forms["bert"])
    book["ECG 1"].insert_rows(1, 3)
    book["ECG 1"].insert_cols(1)
    book["ECG 1"].title = "mine"
    book.save(review.forms["bert"])
    assert review.status().readings["=one"]["bert"].certainties == {"LVH": 2, "IMI": 3}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda forms: fill(forms["bert"], [("IMI", "maybe", None)]), "'maybe' is not one of absent"),
        (lambda forms: fill(forms["bert"], [("AFIB", None, "no P")]), "both a code and a certainty"),
        (lambda forms: shutil.copy(forms["chen"], forms["bert"]), "for reader chen, not bert"),
        (lambda forms: forms["bert"].write_text("text"), "not an .xlsx"),
        (lambda forms: openpyxl.Workbook().save(forms["bert"]), "not a Delphi form"),
    ],
)
def test_a_faulty_form_is_named_and_nothing_is_written(review, cli, spoil, message):
    spoil(review.forms)
    finished = cli("delphi", "next", "review")
    assert finished.status == 3 and message in finished.err and "bert.xlsx" in finished.err
    assert review.round == 1


def test_a_newer_or_damaged_study_is_refused(review, cli, folder):
    path = folder / "review" / "study.json"
    content = json.loads(path.read_text(encoding="utf-8"))
    for change, message in (({"format": 2}, "newer DTL"), ({"readers": ["../a", "b"]}, "damaged")):
        path.write_text(json.dumps(content | change))
        assert message in cli("delphi", "status", "review").err


@pytest.mark.parametrize(
    ("readers", "output"), [("a", "new"), ("a,A", "new"), ("a,../b", "new"), ("a,b", "review")]
)
def test_a_wrong_start_changes_nothing(review, started, cli, folder, readers, output):
    assert cli("delphi", "start", started.parent / "ecgs", "--readers", readers, "-o", output).status == 2
    assert [path.name for path in folder.iterdir()] == ["review"]


def test_names_are_masked_and_terms_are_not():
    mask = Mask(["Dr. Jan de Vries", "jk", "ST", "A"])
    assert (
        mask("A deep ST in V1 (vries; JK) j@b.org") == "A deep ST in V1 ([a reader]; [a reader]) [a reader]"
    )
    assert mask("January, de Winter") == "January, de Winter"
