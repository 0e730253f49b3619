"""The prompt, through a real pseudo-terminal."""

import os
import sys

import pytest

pexpect = pytest.importorskip("pexpect")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")

UP, TAB, ENTER = "\x1b[A", "\t", "\r"
READY = r"\x1b\[\?2004h"  # the prompt switches bracketed paste on as it starts to listen


class Terminal:
    def __init__(self, folder, *args):
        environment = {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1", "XDG_STATE_HOME": str(folder / "state")}
        self.process = pexpect.spawn(
            sys.executable,
            ["-m", "dtl", "debug", "rules.dtl", "--case", "case.json", *args],
            env=os.environ | environment,
            encoding="utf-8",
            timeout=60,
            dimensions=(40, 150),
        )
        self.process.expect(READY)

    def type(self, keys, until):
        self.process.send(keys)
        self.process.expect(until)

    def enter(self, keys=""):
        """What the command answers."""
        self.type(keys + ENTER, r"\x1b\[\?2004l")
        self.process.expect(READY)
        return self.process.before


@pytest.fixture
def terminal(folder):
    started = []

    def start(*args):
        started.append(Terminal(folder, *args))
        return started[-1]

    yield start
    for each in started:
        each.process.close(force=True)


def test_completion_of_commands_names_leads_codes_and_files(terminal):
    user = terminal()
    for keys, completed, answer in [
        ("verb", "ose", "verbose is ON"),
        ("p QRS_dura", "tion", "90"),
        ("p Q_dur in avf", "aVF", "13"),
        ("why I", "MI", "2 ms short"),
        ("bp count_", "wide", "count_wide line 13"),
        ("open cas", "e.json", "Opened case"),
    ]:
        user.type(keys + TAB, completed)
        assert answer in user.enter()


def test_highlighting_and_several_lines(terminal):
    user = terminal()
    user.type("s if (true) then", r"\x1b\[0;34;1mthen")
    user.type(ENTER, r"\.\.\.")
    assert "42\r\n" in user.enter(f"print 6 * 7;{ENTER}end_if")


def test_history_outlives_the_session_and_quit_asks(terminal):
    user = terminal()
    user.enter("p 1200 + 34")
    user.type(UP, "1200")
    assert "1234" in user.enter()
    user.type("quit" + ENTER, r"Do you really want to quit \(y/n\)")
    user.type("n" + ENTER, READY)
    user.type("quit" + ENTER, r"\(y/n\)")
    user.type("y" + ENTER, pexpect.EOF)
    assert user.process.wait() == 0

    user = terminal()
    user.type(UP, "quit")
    user.type(UP, "1200")
    assert "1234" in user.enter()
    user.type("\x04", pexpect.EOF)


def test_ctrl_c_breaks_a_running_program_which_can_go_on(terminal, folder):
    (folder / "slow.py").write_text(
        "import time\ndef wait(s: float) -> None:\n    print('waiting', flush=True)\n    time.sleep(s)\n"
    )
    (folder / "spin.dtl").write_text(
        "procedure spin()\n variables done: boolean; end_variables;\n done <- false;\n"
        ' loop wait(0.02); until (done) end_loop;\n print "ended";\nend_procedure;'
    )
    user = terminal("--foreign", "slow.py")
    user.enter("load spin.dtl")
    user.type("s spin()" + ENTER, "waiting")
    user.type("\x03", "Interrupted in spin")
    user.process.expect(READY)
    user.type("half a line\x03", READY)
    user.enter("s done <- true")
    assert "ended" in user.enter("c")

    user.type("s wait(600)" + ENTER, "waiting")
    user.type("\x03", r"\^C")
    user.type("\x03", "Interrupted.")
    user.process.expect(READY)
    assert "90" in user.enter("p QRS_duration")
