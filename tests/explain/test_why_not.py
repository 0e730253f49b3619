"""Why a statement was not made."""

import pytest


def rule(condition, before="", units=""):
    return f'{units} main {before} if ({condition}) then report("X", DEFINITE); end_if; end_main;'


def test_the_nearest_lead(why):
    assert why(rule("(Q_dur >= 40) in 2 of II, III, aVF"), Q_dur_II=47, Q_dur_III=38, Q_dur_aVF=13) == [
        "needs Q_dur >= 40 in 2 of II, III, aVF; has II 47, III 38, aVF 13: III is 2 ms short"
    ]


@pytest.mark.parametrize(
    ("condition", "ending"),
    [
        ("QRS_duration > 100", "1 ms short"),
        ("QRS_duration < 90", "11 ms over"),
        ("120 <= QRS_duration", "20 ms short"),
        ("110 <= QRS_duration < 120", "10 ms short"),
        ("60 <= QRS_duration < 100", "1 ms over"),
        ("not (QRS_duration >= 95)", "6 ms over"),
        ("Q_amp in I <= -100", "20 µV short"),
        ("Q_amp in I >= 0", "80 µV too low"),
        ("QR_ratio in I >= 1/4", "0.05 short"),
        ("QR_ratio in I > 0.2", "just short"),
        ("QRS_duration - PR_interval > 10", "that makes -60 ms, 71 ms short"),
    ],
)
def test_the_shortfall_is_in_the_unit_of_the_measurement(why, condition, ending):
    (line,) = why(rule(condition), QRS_duration=100, PR_interval=160, Q_amp_I=-80, QR_ratio_I=0.2)
    assert line.endswith(f": {ending}")


def test_conditions_that_were_not_evaluated_are_marked(explained):
    text = """main
        if (heart_rate > 100 and PR_interval > 200) then
           if (QRS_duration >= 120 and QRS_axis < 0) then report("X", DEFINITE); end_if;
        end_if; end_main;"""
    lines = explained(text, heart_rate=90, PR_interval=190, QRS_duration=110, QRS_axis=-5).why("X").lines
    assert [(line.text, line.evaluated) for line in lines] == [
        ("needs heart_rate > 100; has 90/min: 11/min short", True),
        ("and PR_interval > 200; has 190 ms: 11 ms short [not evaluated]", False),
        ("and QRS_duration >= 120; has 110 ms: 10 ms short [not evaluated]", False),
    ]


def test_each_lack_of_a_lead(why):
    text = rule("(Q_dur >= 40 and Q_amp <= -100) in 2 of II, III")
    (line,) = why(text, Q_dur_II=40, Q_amp_II=-100, Q_dur_III=38, Q_amp_III=-80)
    assert line.endswith(
        "met in II; III has Q_dur 38 ms (2 ms short), Q_amp -80 µV (20 µV short, not evaluated)"
    )


def test_the_nearest_way_comes_first_and_shared_needs_stand_once(why):
    text = rule("heart_rate > 100 and (QRS_duration > 200 or PR_interval > 200)")
    assert [
        line.partition(";")[0] for line in why(text, heart_rate=90, QRS_duration=100, PR_interval=195)
    ] == [
        "needs heart_rate > 100",
        "and either PR_interval > 200",
        "or QRS_duration > 200",
    ]


def test_an_early_exit_and_what_lies_beyond_it(why):
    before = """if (QRS_duration > 120) then report("B", DEFINITE); end_if;
        if (reported("B") > 0) then exit; end_if;"""
    assert why(rule("age > 60", before), QRS_duration=130, age=70) == [
        "needs no B (it was definite): QRS_duration > 120; has 130 ms"
    ]


def test_a_trial_sees_the_values_of_its_own_moment(why):
    text = """main
        heart_rate <- heart_rate + 1;
        if (age > 60) then
           heart_rate <- heart_rate + 10;
           if (heart_rate > 100) then report("X", DEFINITE); end_if;
        end_if;
        heart_rate <- 500; end_main;"""
    assert "and heart_rate > 100; has 61/min: 40/min short [not evaluated]" in why(
        text, age=50, heart_rate=50
    )


def test_points_that_were_missed(why):
    before = """variables score: integer; end_variables; score <- 0;
        if (QRS_axis < -30) then score <- score + 2; end_if;
        if (heart_rate > 90) then score <- score - 1; end_if;
        if (QRS_duration > 90) then score <- score + 1; end_if;"""
    assert why(rule("score >= 3", before), QRS_axis=-40, QRS_duration=89, heart_rate=90) == [
        "needs score >= 3; has 2: 1 short",
        "  missed +1: QRS_duration > 90; has 89 ms: 2 ms short",
    ]


def test_through_a_function_and_another_statement(why):
    units = """function wide() returns boolean
        if (QRS_duration < 120) then return false; end_if; return true; end_function;"""
    text = rule('reported("B") > ABSENT', 'if (wide()) then report("B", DEFINITE); end_if;', units)
    assert why(text, QRS_duration=118) == ["needs B: wide: QRS_duration >= 120; has 118 ms: 2 ms short"]


WITHDRAWN = """main
    if (heart_rate > 100) then report("X", PROBABLE); end_if;
    if (QRS_duration > 120) then
       withdraw("X");
    end_if; end_main;"""


def test_the_line_that_withdrew_it(explained):
    lines = explained(WITHDRAWN, heart_rate=110, QRS_duration=130).why("X").lines
    assert [(line.line, line.text) for line in lines] == [
        (4, "it was withdrawn here"),
        (3, "QRS_duration > 120; has 130 ms"),
        (2, "it had been probable: heart_rate > 100; has 110/min"),
    ]


def test_a_withdrawal_that_would_have_come_anyway(why):
    assert why(WITHDRAWN, heart_rate=100, QRS_duration=130) == [
        "needs QRS_duration <= 120; has 130 ms: 10 ms over",
        "and heart_rate > 100; has 100/min: 1/min short",
    ]


def test_a_value_that_was_taken_back(why):
    text = """main
        INFARCT in INF <- DEFINITE;
        if (QRS_duration > 120) then INFARCT in INF <- ABSENT; end_if;
        report("X", INFARCT in INF); end_main;"""
    assert why(text, QRS_duration=125) == ["needs QRS_duration <= 120; has 125 ms: 5 ms over"]


def test_a_missing_measurement(why):
    assert why(rule("PR_interval > 200")) == [
        "needs PR_interval > 200; it was not measured",
        "decided without PR_interval (not measured)",
    ]


def test_a_constant_that_switches_it_off(why):
    text = rule("EXTRA", units="constants EXTRA: boolean <- false; end_constants;")
    assert why(text) == ["needs EXTRA; the constant EXTRA is false"]


def test_a_stop(why):
    text = rule("true", "halt();", "procedure halt() if (age < 18) then stop; end_if; end_procedure;")
    assert why(text, age=9) == ["the run was stopped here", "  age < 18; has 9 years"]


def test_a_trial_calls_no_foreign_unit_and_changes_nothing(explained):
    calls = []

    def noted() -> bool:
        calls.append(1)
        return True

    explanation = explained(rule("age > 60 and noted()", "print 1;"), foreign=noted, age=50)
    first = str(explanation.why("X"))
    assert "and noted() [not evaluated]" in first
    assert (calls, explanation.outcome.printed, str(explanation.why("X"))) == ([], ["1"], first)


def test_a_trial_of_an_endless_loop_ends(why):
    text = 'main if (age > 60) then loop until (false) end_loop; report("X", 3); end_if; end_main;'
    assert why(text, age=60) == ["needs age > 60; has 60 years: 1 year short"]


def test_of_two_limits_that_one_item_would_pass_the_lower_is_named(why):
    text = """function grade(points: integer) returns integer
            if (points >= 3) then return PROBABLE; end_if;
            if (points >= 2) then return POSSIBLE; end_if;
            return ABSENT;
        end_function;
        main variables score: integer; end_variables; score <- 1;
            if (age > 70) then score <- score + 2; end_if;
            report("X", grade(score));
        end_main;"""
    assert why(text, age=60)[0] == "needs score >= 2; has 1: 1 short"


def test_a_statement_that_is_needed_twice_is_asked_for_once(why):
    text = """main
        if (age > 61) then report("Y", POSSIBLE); end_if;
        if (QRS_duration > 100) then report("Y", PROBABLE); end_if;
        if (reported("Y") >= PROBABLE) then report("X", reported("Y")); end_if;
    end_main;"""
    assert why(text, age=60, QRS_duration=100) == [
        "needs Y to be probable: QRS_duration > 100; has 100 ms: 1 ms short"
    ]


def test_an_answer_wraps_clear_of_its_places(explained):
    answer = explained(rule("(Q_dur >= 40) in 2 of II, III"), Q_dur_II=47, Q_dur_III=38).why("X")
    _, first, *rest = answer.wrapped(60).splitlines()
    assert rest and all(len(row) <= 60 and row.startswith(" " * first.index("needs")) for row in rest)
    assert answer.wrapped(60).split() == str(answer).split()
