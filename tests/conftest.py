import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from dtl.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public ECG sets."""
    folder = os.environ.get("DTL_DATA")
    if not folder:
        pytest.skip("needs the public ECG sets: set DTL_DATA to their folder")
    return Path(folder)


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs `dtl ARGS...` in this process."""

    def run(*args):
        status = main([str(arg) for arg in args])
        finished = Finished(status, *capsys.readouterr())
        assert "internal error" not in finished.err
        return finished

    return run


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, found on the PATH or named by CHROMIUM."""
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if not executable:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=["--disable-quic"])
        yield chromium
        chromium.close()
