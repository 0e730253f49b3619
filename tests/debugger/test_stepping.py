"""Breakpoints, watches, steps, verbose mode and errors."""

import re


def stops(done):
    return [int(line) for line in re.findall(r" in \w+ \(rules.dtl:(\d+)\)", done.out)]


def test_a_breakpoint_pauses_before_its_statement_and_toggles(debug):
    done = debug(
        "bp inferior 23", "classify", "p depth", "continue", "breakpoint inferior 23;", "bp", "classify"
    )
    assert done.lines[1:5] == [
        "Breakpoint in inferior (rules.dtl:23)",
        "[ 23]    depth <- -100;",
        "undefined",
        "done",
    ]
    assert "Breakpoint removed from inferior line 23" in done.out
    assert "No breakpoints." in done.out
    assert stops(done) == [23]


def test_a_breakpoint_holds_on_any_line_of_a_statement(debug):
    assert stops(debug("bp inferior 25", "s inferior()")) == [24]


def test_a_breakpoint_by_unit_or_by_place(debug):
    assert stops(debug("bp count_wide", "bp rules.dtl:33", "classify", "c")) == [13, 33]


def test_a_conditional_breakpoint_sees_the_loop_lead(debug):
    done = debug("bp count_wide 15 if Q_dur in l < 20", "classify", "where", "p Q_dur in l", "c")
    assert stops(done) == [15]
    assert done.lines[3:6] == [
        "count_wide(found = 1) at rules.dtl:15, l is aVF",
        "main() at rules.dtl:31",
        "13",
    ]


def test_a_change_at_a_breakpoint_affects_the_rest_of_the_run(debug):
    done = debug("bp inferior 24", "s Q_dur in III <- 44", "classify", "s depth <- -200", "locals", "c")
    assert done.lines[-3:] == ["depth = -200", "done", "No statement."]


def test_a_function_called_by_print_can_pause(debug):
    assert debug("bp is_wide 9", "p is_wide(50)", "s duration <- 1", "c").lines[-1] == "false"


def test_a_call_made_while_paused_leaves_the_run_able_to_go_on(debug):
    done = debug(
        "bp main 33", "classify", "bp inferior 24", "s inferior()", "c", "p 1 div (count - count)", "c"
    )
    assert stops(done) == [33, 24, 33]
    assert done.lines[-3:] == ["undefined", "done", "No statement."]


def test_step_mode_pauses_at_every_statement(debug):
    done = debug("step", "s inferior()", "c", "step", "c", "where")
    assert stops(done) == [23, 24]
    assert done.lines[0] == "step is ON"
    assert done.lines[-2:] == ["step is OFF", "At the top level."]


def test_next_into_and_finish(debug):
    assert stops(debug("next", "next", "next")) == [31, 32, 33]
    assert stops(debug("into", "into", "n", "n", "into", "finish", "finish")) == [31, 13, 14, 15, 9, 16, 32]


def test_a_watch_on_a_variable_follows_it_through_a_reference(debug):
    done = debug("watch count", "classify", "c", "p found", "watch count", "c", "watch")
    assert "Watch count: 0 -> 1 at rules.dtl:16" in done.lines
    assert stops(done) == [13, 16]
    assert done.lines[-1] == "No watches."


def test_a_breakpoint_right_after_a_watch_is_not_lost(debug):
    assert stops(debug("watch depth", "bp inferior 24", "s inferior()", "c")) == [23, 24]


def test_a_watch_on_a_code(debug):
    done = debug("watch IMI", "set WIDE = 30", "classify", "p depth")
    assert "Watch IMI: absent -> definite at rules.dtl:26" in done.lines
    assert done.lines[-1] == "-100"


def test_list_marks_the_place_and_the_breakpoints(debug):
    done = debug("bp inferior 26", "bp inferior 23", "classify", "list", "reset", "list is_wide")
    assert "B>[ 23]    depth <- -100;" in done.lines
    assert 'B [ 26]       report("IMI", DEFINITE);' in done.lines
    assert done.lines[-1] == "  [ 10] end_function;"


def test_an_error_stays_in_the_failed_unit_until_reset(debug):
    done = debug("s Q_dur in III <- undefined", "classify", "p found", "p l", "c", "reset", "p found")
    assert "rules.dtl:15:19: error:" in done.err
    assert done.lines[0] == "Failed in count_wide (rules.dtl:15)"
    assert done.lines[3:5] == ["1", "3"]
    assert "cannot go on" in done.err
    assert "unknown name `found`" in done.err


def test_stop_and_exit_typed_in_a_paused_unit(debug):
    assert debug("bp inferior", "classify", "s stop", "where").lines[-2:] == [
        "No statement.",
        "At the top level.",
    ]
    assert debug("bp inferior", "classify", "s exit", "c").lines[-2:] == ["done", "No statement."]


def test_the_stacks(debug, folder):
    (folder / "sum.dtl").write_text(
        "procedure sum() print 7 + one(); end_procedure;\n"
        "function one() returns integer return 1; end_function;"
    )
    done = debug("show_C", "show_V", "load sum.dtl", "bp one", "s sum()", "show_C", "show_V")
    assert done.lines[:2] == ["The control stack is empty.", "The value stack is empty."]
    assert "execute: return 1 (line 2)" in done.lines
    assert done.lines[-1] == "7"


def test_verbose_shows_statements_parts_and_leads(debug):
    assert [line.strip() for line in debug("verbose", "s inferior()", "verbose", "s inferior()").lines] == [
        "verbose is ON",
        "[ 23]    depth <- -100;",
        "depth is now -100",
        "[ 24]    if ((Q_dur >= WIDE and Q_amp <= depth) in 2 of II, III, aVF or",
        "[ 25]        QRS_duration > 200) then",
        "II: Q_dur 47, Q_amp -150, depth -100 -> true",
        "III: Q_dur 38, Q_amp -120 (not needed) -> false",
        "aVF: Q_dur 13, Q_amp -50 (not needed) -> false",
        "(Q_dur >= WIDE and Q_amp <= depth) in 2 of II, III, aVF: met in 1, needs 2, so false",
        "QRS_duration > 200: 90 > 200 is false",
        "false or false = false",
        "***** CONDITION IS false",
        "verbose is OFF",
    ]


def test_verbose_says_undefined(debug):
    assert "***** CONDITION IS undefined" in debug("verbose", "s if (age > 40) then end_if").lines
