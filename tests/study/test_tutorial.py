import re
import shutil

from benchmarks.refining_figures import CLAIMS, COMMAND, PAGES, ROOT, doubtful, words_of

EVERY = 16


def test_the_tutorial_improves_its_rule(data, folder, cli, cli_json):
    """On a sample of the records, to be quick."""
    shutil.copytree(ROOT / "examples/refining", folder / "examples/refining")
    for name in ("ptb-xl-learn", "ptb-xl-validate"):
        records = folder / "data" / name / "records"
        records.mkdir(parents=True)
        headers = sorted((data / name / "records").glob("*.hea"))[::EVERY]
        for file in (*headers, *(header.with_suffix(".dat") for header in headers)):
            shutil.copy(file, records)
        for table in ("labels.csv", "ptbxl_database.csv"):
            shutil.copy(data / name / table, records.parent)
    commands = [words_of(command) for command in COMMAND.findall(PAGES[0].read_text(encoding="utf-8"))]
    assert {words[0] for words in commands} == {
        "measure",
        "coverage",
        "learn",
        "sweep",
        "compare",
        "stability",
    }
    for words in commands:
        # So small a sample may lack the rarest of the four labels.
        finished = cli(*(word.replace(",IPMI,IPLMI", "") for word in words))
        assert finished.status == 0, finished.err
    comparison = next(words for words in commands if words[0] == "compare")
    assert cli_json(*comparison[:-1], "IMI=IMI,ILMI")["statements"]["IMI"]["change"]["f1"] > 0.05


def test_the_tutorial_quotes_the_rules_as_they_are():
    rules = " ".join((ROOT / "examples/refining/second.dtl").read_text(encoding="utf-8").split())
    quoted = re.findall(r"```dtl\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)
    assert [" ".join(text.split()) in rules for text in quoted] == [True, True]


def test_the_prose_fits_the_outputs():
    text = PAGES[0].read_text(encoding="utf-8")
    assert all(claim in " ".join(text.split()) for claim in CLAIMS)
    assert doubtful(text) == []
    assert doubtful(text.replace("current, best F1", "current")) == ["F1 peaks at about 0 degrees"]
