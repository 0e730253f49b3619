"""All engines give the same prints, findings and errors."""

import math
from collections import Counter

import numpy as np
import pytest

from dtl.database.columns import read_columns
from dtl.database.measuring import measure_table
from dtl.engines import ENGINES, prepare
from dtl.loading import load, load_text
from tests.engines.agreement import ENDINGS, check_seed, comparable


def agreed(text, columns):
    columns = {name: np.asarray(column) for name, column in columns.items()}
    return agreed_on(load_text(text).program, columns, len(next(iter(columns.values()))))


def agreed_on(program, columns, rows):
    """The outcome of each row."""
    runs = [prepare(program, engine).run(columns, rows) for engine in ENGINES]
    outcomes = [[comparable(results.outcome(row)) for row in range(rows)] for results in runs]
    assert outcomes[1] == outcomes[0]
    assert outcomes[2] == outcomes[0]
    return [runs[0].outcome(row) for row in range(rows)]


def printed(text, columns):
    outcomes = agreed(text, columns)
    assert not any(outcome.error for outcome in outcomes)
    return [" ".join(outcome.printed) for outcome in outcomes]


def test_random_programs_on_random_tables():
    endings = sum(map(check_seed, range(90)), Counter())
    assert endings["no error"] > endings.total() / 3
    assert len(endings) > 0.7 * len(ENDINGS)


def test_the_built_in_criteria_on_real_records(data):
    program = load(program="both", minnesota=True).program
    records = sorted((data / "ptb-xl-learn").rglob("*.hea"))[::150]
    rows = read_columns(measure_table(records, jobs=1), program)
    outcomes = agreed_on(program, rows.columns, len(rows))
    assert len({code for outcome in outcomes for code in outcome.findings}) > 10


def test_powers_agree_to_the_last_bit():
    generator = np.random.default_rng(0)
    bases, exponents = generator.uniform(-2, 900, 3000), generator.uniform(-6, 6, 3000)
    exponents[:600] = np.repeat([2, 0.5, -1, 3, 1 / 3, 0], 100)
    text = """variables x: real; y: real; end_variables;
        main print x ** y; print x ** 2; print x ** 0.5; print x ** (-1); end_main;"""
    lines = printed(text, {"x": bases, "y": exponents})
    assert lines[-1].split()[0] == repr(math.pow(bases[-1], exponents[-1]))


def test_an_integer_is_never_minus_zero():
    text = """variables x: real; end_variables;
        main x <- age * 0; print x; print (age mod 1) / 2; print 1.0 * (-(age div 9)); end_main;"""
    assert printed(text, {"age": [-3.0, -0.0, 4.0]}) == ["0.0 0.0 0.0"] * 3


def test_integers_are_exact_up_to_the_limit():
    text = "main print age div 3; print age mod 10; print age + 1; end_main;"
    below, at = agreed(text, {"age": [2**53 - 2, 2**53 - 1]})
    assert below.printed == [str((2**53 - 2) // 3), "0", str(2**53 - 1)]
    assert "too large" in str(at.error)


def test_a_narrow_column_does_not_round_what_it_is_compared_with():
    text = "main print age >= 16777217; print age > 16777215.9999; print -age; end_main;"
    assert printed(text, {"age": np.array([2**24], np.float32)}) == ["false true -16777216"]
    assert printed(text, {"age": np.array([-32768], np.int16)}) == ["false false 32768"]


def test_a_global_can_share_its_column_with_a_field():
    text = """variables Q_dur_V3: integer; end_variables;
        main print Q_dur_V3; Q_dur_V3 <- 1; print Q_dur in V3; print age; end_main;"""
    assert printed(text, {"Q_dur_V3": [42], "age": [7]}) == ["42 42 7"]


def nested(opening, inner, closing, times):
    return "".join(opening.format(n=n) for n in range(times)) + inner + closing * times


COUNTERS = "variables " + "".join(f"i{n}: integer; " for n in range(100)) + "end_variables;"
LEAVING = "if (age > 150) then return age; end_if; total <- total + 1;"
DEEP_BODIES = {
    "ifs": nested("if (age > {n}) then total <- total + 1; ", LEAVING, "end_if; total <- total + 1;", 97),
    "else-ifs": nested("if (age = {n}) then return {n}; else ", LEAVING, "end_if;", 97),
    "integer loops": nested("for i{n} in 1 do ", LEAVING, "end_for;", 97),
    "lead loops": nested("for lead{n} in II do ", LEAVING, "end_for;", 97),
    "loops": nested("loop ", LEAVING, "until (true) end_loop;", 97),
    "sums": "total <- " + " + ".join(["age"] * 480) + ";",
    "conditions": "if (" + " and ".join(["age + 1 > 9"] * 150) + ") then total <- 1; end_if;",
    "brackets": "total <- " + nested("(age - ", "1", ")", 95) + ";",
    "lead conditions": f"if (({' or '.join(['Q_dur > age'] * 200)}) in 1 of I, II) then return 1; end_if;",
}


@pytest.mark.parametrize("kind", DEEP_BODIES)
def test_dtl_nests_deeper_than_python(kind):
    text = f"""variables total: integer; end_variables;
        function f() returns integer {COUNTERS} {DEEP_BODIES[kind]} return total; end_function;
        main total <- 0; print f(); end_main;"""
    assert len(set(printed(text, {"age": [3, 50, 120, 200], "Q_dur_II": [60] * 4}))) > 1


def test_a_hundred_nested_calls():
    units = [
        f"function f{n}(a: integer) returns integer return f{n + 1}(a){' + 1' * 400}; end_function;"
        for n in range(0, 98, 14)
    ]
    units += [
        f"function f{n}(a: integer) returns integer return f{n + 1}(a); end_function;"
        for n in range(98)
        if n % 14
    ]
    last = "function f98(a: integer) returns integer return a; end_function; main print f0(age); end_main;"
    assert printed("\n".join([*units, last]), {"age": [1, 2]}) == ["2801", "2802"]


@pytest.mark.parametrize("loop", ["loop {} while (true) end_loop;", "for i in (1..999) do {} end_for;"])
def test_a_pass_of_a_large_loop_counts_for_more(loop, monkeypatch):
    monkeypatch.setattr("dtl.limits.LOOP_PASSES", 100)

    def passes(size):
        text = f"""variables i: integer; end_variables;
            procedure work() {"age <- age + 1;" * size} end_procedure;
            main {loop.format("print 1; work();")} end_main;"""
        outcome, _ = agreed(text, {"age": [1, 2]})
        assert "loop passes" in str(outcome.error)
        return len(outcome.printed)

    assert passes(1) == 100
    assert 0 < passes(200) < 20


def test_a_row_that_stops_keeps_what_it_had_reported():
    text = """function halt() returns boolean if (age > 1) then stop; end_if; return true; end_function;
        main report("IMI", 1); if (halt()) then withdraw("IMI"); report("AMI", 3); end_if; end_main;"""
    assert [outcome.findings for outcome in agreed(text, {"age": [1, 2]})] == [{"AMI": 3}, {"IMI": 1}]
