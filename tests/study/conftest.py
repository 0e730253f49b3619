import json

import pandas as pd
import pytest


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def write(folder):
    """Writes text, or a dictionary of columns as CSV, and gives the name."""

    def write(name, content):
        if isinstance(content, str):
            (folder / name).write_text(content, encoding="utf-8")
        else:
            pd.DataFrame(content).to_csv(folder / name, index=False)
        return name

    return write


@pytest.fixture
def cli_json(cli):
    def run(*args):
        finished = cli(*args, "--json")
        assert finished.status == 0, finished.err
        return json.loads(finished.out)

    return run
