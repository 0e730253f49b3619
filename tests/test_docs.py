"""The examples in the README and the page on Python work as written."""

import re
from pathlib import Path

import dtl

ROOT = Path(__file__).parents[1]


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_readme_rule_states_its_infarct():
    (text,) = code_blocks("README.md", "dtl")
    case = {"Q_dur_II": 44, "Q_amp_II": -150, "Q_dur_aVF": 40, "Q_amp_aVF": -100}
    assert dtl.classify(case, dtl.load_text(text)).findings == {"IMI": 3}


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in code_blocks("docs/python.md", "python"):
        exec(block, names)
    assert names["result"].findings["SR"] == 3
    assert (tmp_path / "report.html").is_file()
