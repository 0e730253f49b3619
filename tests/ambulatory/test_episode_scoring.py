import json

import pytest

from dtl.ambulatory.episode import Episode, Extremum
from dtl.ambulatory.marks import read_episodes
from dtl.ambulatory.matching import compare
from dtl.ambulatory.statistics import MEASURES, measurement_errors, summary
from measurement.holter.annotations import Annotation, encode_annotations


def st(start, end, peak=None, lead=0, rate_related=False, size=-100):
    extrema = () if peak is None else (Extremum(peak, lead, size),)
    return Episode("ST", start, end, (lead,), extrema, rate_related)


def marks(text):
    return [Annotation(int(mark.split(":")[0]), 18, mark.split(":")[1]) for mark in text.split()]


@pytest.fixture
def record(tmp_path):
    """Writes a record of 1000 s at 1 Hz, without signals, with an annotation file for each keyword."""

    def write(name, **streams):
        (tmp_path / f"{name}.hea").write_text(f"{name} 2 1 1000\n" + f"{name}.dat 212\n" * 2)
        for annotator, text in streams.items():
            (tmp_path / f"{name}.{annotator}").write_bytes(encode_annotations(marks(text), 1))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("own", "other", "matched"),
    [
        pytest.param([st(0, 100, 10)], [st(5, 15)], 1, id="the extremum"),
        pytest.param([st(0, 100, 10)], [st(50, 300)], 1, id="exactly half"),
        pytest.param([st(0, 100, 10)], [st(51, 300)], 0, id="under half"),
        pytest.param([st(0, 100, 10)], [st(20, 45), st(60, 85)], 1, id="half in two parts"),
        pytest.param([st(0, 100, 10)], [st(20, 50), st(20, 50, lead=1)], 0, id="two leads count once"),
        pytest.param([st(0, 100, 10), st(90, 200, 190, lead=1)], [st(185, 195)], 1, id="any lead's extremum"),
        pytest.param([st(0, 100, 10)], [st(80, 100, 90)], 0, id="not the other's extremum"),
        pytest.param([st(0, 50, 10), st(60, 90, 70)], [st(0, 500)], 2, id="one covers two"),
        pytest.param([st(0, 100)], [], 0, id="nothing"),
    ],
)
def test_matching_works_alike_in_both_directions(own, other, matched):
    assert compare(own, other).reference.matched == compare(other, own).test.matched == matched


@pytest.mark.parametrize("own", ["ischaemic", "rate_related"])
@pytest.mark.parametrize("other", ["ischaemic", "rate_related", None])
def test_each_cell_of_both_matrices(own, other):
    first = [st(0, 100, 50, rate_related=own == "rate_related")]
    second = [st(40, 60, rate_related=other == "rate_related")] if other else []
    for matrix, cell in (
        (summary([compare(first, second)])["sensitivity_matrix"], other or "missed"),
        (summary([compare(second, first)])["ppv_matrix"], other or "false"),
    ):
        assert matrix[own][cell] == sum(sum(row.values()) for row in matrix.values()) == 1


def test_ischaemia_comes_first():
    both = [st(0, 20, rate_related=True), st(30, 100)]
    assert compare([st(0, 100, 10)], both).reference.matrix == ((1, 0, 0), (0, 0, 0))
    merged = [st(0, 100, rate_related=True), st(90, 110, lead=1)]
    assert compare(merged, []).reference.matrix == ((0, 0, 1), (0, 0, 0))


def test_ischaemic_measures_take_rate_related_episodes_for_none():
    figures = summary([compare([st(0, 100), st(200, 300)], [st(0, 80), st(200, 320, rate_related=True)])])
    assert [figures[name] for name in MEASURES] == [1, 1, 0.9, 0.9, 0.5, 1, 0.4, 1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("10:(ST0- 20:AST0-150 30:ST0-)", [st(10, 30, 20, size=-150)]),
        ("20:AST1+100 30:ST1+)", [st(0, 30, 20, lead=1, size=100)]),
        ("10:(ST0-", [st(10, 99)]),
        ("20:AST0-100", [st(0, 99, 20)]),
        ("10:(ST0- 30:(ST0+ 30:ST0-) 40:ST0+)", [st(10, 30), st(30, 40)]),
        ("10:(st0+ 20:ast0+100 30:st0+) 40:(N 50:(SAB", []),
        ("5:GRST0 6:LRST0+3 7:sst0 10:(st0-52 20:ast0-100 30:st0+3) 40:noi0-90", [st(10, 30, 20)]),
        ("10:(rtst1-52 20:artst1-100 30:rtst1-49)", [st(10, 30, 20, lead=1, rate_related=True)]),
    ],
)
def test_marks(text, expected):
    assert read_episodes(marks(text), 1, 99) == (expected, 0)


def test_measurement_errors():
    errors = measurement_errors([(100, 110), (200, 230), (300, 350), (700, 830)])
    expected = {"count": 4, "mean": 55, "sd": 52.599, "correlation": 1, "slope": 1.2, "intercept": -10}
    assert errors == pytest.approx({**expected, "e95": 130, "share_over_100": 0.25}, abs=1e-3)
    assert measurement_errors([(100, 90)])["sd"] is None
    assert compare([st(0, 9, 5)], [st(0, 9, 5, lead=1, size=70), st(2, 8, 3, size=-80)]).measurements == (
        (-100, -80),
    )


def scored(cli, *args):
    finished = cli("score-episodes", *args, "--json")
    assert finished.status == 0, finished.err
    return json.loads(finished.out)


def test_gross_average_and_undefined(cli, record):
    three = "0:(ST0- 100:ST0-) 200:(ST0- 300:ST0-) 400:(ST0- 500:ST0-)"
    found = "0:(ST1- 100:ST1-)"
    records = [
        record("a", atr=three, epi=found),
        record("b", atr=found, epi=found),
        record("c", atr="", epi=""),
    ]
    figures = scored(cli, *records)
    assert figures["gross"]["episode_sensitivity"] == 0.5
    assert figures["average"]["episode_sensitivity"] == pytest.approx(2 / 3)
    assert figures["records"]["c"]["episode_ppv"] is None
    assert scored(cli, *records, "--kind", "t")["average"]["duration_ppv"] is None
    first, again, other = (scored(cli, *records, "--bootstrap", 200, "--seed", seed) for seed in (1, 1, 2))
    assert first == again and first["bootstrap"]["gross"] != other["bootstrap"]["gross"]
    spread = first["bootstrap"]["gross"]["episode_sensitivity"]
    assert (spread["p5"], spread["p95"]) == pytest.approx((1 / 3, 1))


def test_from_cuts_episodes_and_their_extrema(cli, record):
    path = record("a", atr="20:AST0-100 400:ST0-) 900:(ST0-", epi="10:(ST0- 150:ST0-) 950:(ST0-")
    assert scored(cli, path)["gross"]["episode_sensitivity"] == 1
    later = scored(cli, path, "--from", 100)["gross"]
    assert (later["episode_sensitivity"], later["duration_sensitivity"]) == (0.5, 0.25)


def test_t_episodes_with_their_deepest_part_and_leads_from_one(cli, record):
    path = record("a", atr="10:(T2+ 20:(T2++ 25:AT2+500 30:T2++) 90:T2+)", epi="24:(T1+ 25:AT1+450 26:T1+)")
    gross = scored(cli, path, "--kind", "t")["gross"]
    assert (gross["reference_episodes"], gross["episode_sensitivity"]) == (1, 1)
    assert gross["measurement_errors"]["mean"] == -50


def test_detectors_side_by_side_with_plots(cli, record, tmp_path):
    episode = "10:(rtst0-50 20:artst0-120 90:rtst0-50)"
    args = (record("a", atr=episode, good=episode, idle=""), "--test", "good", "--test", "idle")
    assert [d["gross"]["episode_ppv"] for d in scored(cli, *args)["detectors"].values()] == [1, None]
    finished = cli("score-episodes", *args, "--bootstrap", 20, "--plots", tmp_path / "plots")
    assert "rate-related" in finished.out
    assert {file.stem for file in (tmp_path / "plots").iterdir()} == {
        "a.streams",
        "bootstrap",
        "measurements",
    }


def test_no_header_is_needed(cli, record):
    path = record("a", atr="10:(ST0-", epi="20:(ST0- 50:ST0-)")
    path.with_suffix(".hea").unlink()
    assert scored(cli, path)["gross"]["duration_sensitivity"] == 0.75


def test_bad_input(cli, record):
    path = record("a", atr="10:(ST0- 20:ST0-) 30:ST0-)")
    missing = cli("score-episodes", path)
    assert missing.status == 3 and "a.epi" in missing.err and "has .atr, .hea" in missing.err
    assert cli("score-episodes", path, "--from", "soon").status == 2
    assert "out of order" in cli("score-episodes", path, "--test", ".atr").err


def test_each_long_term_stream_is_perfect_against_itself(cli, data):
    records = scored(cli, data / "long-term-st", "--reference", "sta", "--test", "sta")["records"]
    assert len(records) == 10
    assert {figures[name] for figures in records.values() for name in MEASURES[:4]} == {1}
