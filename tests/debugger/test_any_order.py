"""Commands in a seeded random order never break the session."""

import random

import pytest

COMMANDS = [
    *(
        "classify",
        "c",
        "c",
        "n",
        "n",
        "i",
        "i",
        "finish",
        "reset",
        "step",
        "verbose",
        "where",
        "list",
        "locals",
    ),
    *(
        "bp is_wide",
        "bp count_wide 15 if is_wide(Q_dur in l)",
        "bp main 32",
        "bp",
        "watch count",
        "watch IMI",
    ),
    *("p is_wide(3)", "p found", "p (is_wide(Q_dur)) in 1 of II, V1", "p l", "s inferior()", "s main()"),
    *("s exit", "s stop", "s return true", "s count_wide(&count)", "s found <- 7", "s count <- age"),
    *("set Q_dur in III = undefined", "set Q_dur in III = 50", "set WIDE = 10", "open case.json", "why IMI"),
    *("load rules.dtl", "load other.dtl", "warn", "log count WIDE", "show_C", "show_V", "describe found"),
]
OTHER = """
function is_wide(ms: integer) returns boolean loop until (true) end_loop; return ms > count; end_function;
function refcnt_permission() returns boolean return is_wide(1); end_function;
"""


@pytest.mark.parametrize("seed", range(12))
def test_any_order(debug, folder, monkeypatch, seed):
    monkeypatch.setenv("DTL_TRACEBACK", "1")
    (folder / "other.dtl").write_text(OTHER)
    commands = random.Random(seed).choices(COMMANDS, k=120)
    done = debug(*commands, "reset", "show_C", "show_V")
    assert done.lines[-2:] == ["The control stack is empty.", "The value stack is empty."]
