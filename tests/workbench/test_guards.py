import http.client
import json
import re
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import pytest


def send(address, path, fields=None, headers=None):
    """A request to the server at `address`; TOKEN in `path` stands for its token."""
    place = urlsplit(address)
    connection = http.client.HTTPConnection(place.hostname, place.port, timeout=60)
    path = path.replace("TOKEN", place.query.removeprefix("token="))
    connection.request(
        "GET" if fields is None else "POST", path, json.dumps(fields) if fields else None, headers or {}
    )
    response = connection.getresponse()
    body = response.read().decode()
    connection.close()
    return response.status, body


def test_the_token_is_needed(workbench):
    assert send(workbench.address, "/?token=TOKEN")[0] == 200
    for path in ("/", "/?token=wrong", "/main.js", "/wrong/main.js", "/TOKENx/main.js"):
        assert send(workbench.address, path)[0] == 403
    assert send(workbench.address, "/api/check", {"drafts": {}})[0] == 403


@pytest.mark.parametrize(
    "headers", [{"Origin": "http://other.example"}, {"Origin": "null"}, {"Host": "other.example"}]
)
def test_another_origin_or_host_is_refused(workbench, headers):
    assert send(workbench.address, "/TOKEN/api/check", {"drafts": {}})[0] == 200
    assert send(workbench.address, "/TOKEN/api/check", {"drafts": {}}, headers)[0] == 403


def test_only_criteria_files_under_the_folder_are_written(workbench, criteria, tmp_path):
    outside = tmp_path / "outside.dtl"
    outside.write_text("## untouched")
    (criteria / "link.dtl").symlink_to(outside)
    before = sorted(tmp_path.rglob("*"))
    for path in (
        "../outside.dtl",
        str(outside),
        "link.dtl",
        "units.py",
        ".hidden/a.dtl",
        "a/../../b.dtl",
        "",
    ):
        assert send(workbench.address, "/TOKEN/api/save", {"path": path, "text": "x", "base": None})[0] == 403
    assert (sorted(tmp_path.rglob("*")), outside.read_text()) == (before, "## untouched")
    assert send(workbench.address, "/TOKEN/../web.py")[0] == 404


def test_only_the_pages_own_requests_are_answered(workbench):
    assert send(workbench.address, "/TOKEN/api/_show", {"subject": 1})[0] == 404
    assert send(workbench.address, "/TOKEN/api/check", {"foreign": "x.py"})[0] == 400
    assert (
        send(workbench.address, "/TOKEN/api/check", {"drafts": {}}, {"Content-Length": str(10**9)})[0] == 413
    )


def test_the_command_starts_on_a_copy_of_the_built_in_criteria(tmp_path):
    command = [sys.executable, "-m", "dtl", "serve", "--no-browser", "--port", "0"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as server:
        try:
            address = next(
                found[0] for line in server.stdout if (found := re.search(r"http://127\.0\.0\.1\S+", line))
            )
            _, reply = send(address, "/TOKEN/api/interpret", {"drafts": {}, "code": None})
        finally:
            server.send_signal(signal.SIGINT)
        assert "Traceback" not in server.stdout.read()
    assert "Sinus rhythm" in reply
    assert (tmp_path / "dtl-criteria/main.dtl").is_file()
