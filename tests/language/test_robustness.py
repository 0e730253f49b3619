"""Whatever the text, the checker answers with messages: never a crash, and never slowly."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dtl import limits
from dtl.engines import ENGINES, run_case
from dtl.loading import Criteria, load_text
from dtl.source import CriteriaError, Source
from dtl.syntax.parser import parse
from dtl.syntax.tokens import TOKEN_TYPES

PROGRAMS = [
    re.findall(r'"[^"\n]*"|\w+|\.\.|<-|\n|\S', re.sub(r"##.*", "", text))
    for path in sorted(Path(__file__).parent.glob("programs/*.suite"))
    for text in re.split(r"^===.*\n", path.read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]
]
WORDS = [*TOKEN_TYPES, "x", "1", "2.5", '"s"', "age", "Q_dur", "avf", "end", "endif", "\n", "“", "≥", '"', ""]


def diagnose(text):
    return Criteria((Source("t.dtl", text),)).diagnostics


@settings(max_examples=400)
@given(st.randoms(use_true_random=True))
def test_damaged_programs_get_messages_that_point_into_the_text(random):
    words = list(random.choice(PROGRAMS))
    for _ in range(random.randint(1, 4)):
        at = random.randrange(len(words) + 1)
        words[at : at + random.choice([0, 1, 1, 5])] = [random.choice(WORDS)]
    text = " ".join(words)
    for diagnostic in diagnose(text):
        assert 1 <= diagnostic.location.line <= text.count("\n") + 1
        assert re.match(r"t\.dtl:\d+:\d+: (error|warning): \S", diagnostic.render())


@pytest.mark.parametrize(
    "body",
    [
        "print " + "(" * 5000 + "1" + ")" * 5000 + ";",
        "print " + " + ".join(["1"] * 20000) + ";",
        "print " + "-" * 5000 + "1;",
        "if (true) then " * 5000 + "end_if;" * 5000,
        "print " + "9" * 9000 + ";",
        'print "' + "x" * (limits.STRING_LENGTH + 1) + '";',
    ],
    ids=["brackets", "operators", "signs", "blocks", "digits", "string"],
)
def test_text_past_a_limit_is_refused(body):
    with pytest.raises(CriteriaError, match="limit"):
        load_text(f"main {body} end_main;")


@pytest.mark.parametrize("engine", ENGINES)
def test_text_at_the_limits_runs(engine):
    depth = limits.NESTING - 1
    calls = "".join(
        f"function f{n}() returns integer return f{n + 1}(); end_function;" for n in range(depth - 1)
    )
    text = f"""{calls} function f{depth - 1}() returns integer return 1; end_function;
        main {"if (age > 0) then " * depth} print {" + ".join(["age"] * limits.OPERATORS)};
        {"end_if;" * depth}
        print {"(" * depth}f0(){")" * depth}; end_main;"""
    assert run_case(load_text(text).program, {"age": 1}, engine).printed == [str(limits.OPERATORS), "1"]


def test_a_file_that_is_not_dtl_gets_a_bounded_number_of_errors():
    assert "too many errors" in diagnose("@ $ ?\n" * 5000)[-1].message


def test_comments_are_kept_with_their_places():
    file = parse(Source("t.dtl", '## one\nmain print "## no"; ## two\nend_main;'))
    assert [(comment.text, comment.line) for comment in file.comments] == [("## one", 1), ("## two", 2)]


def test_the_checker_knows_the_codes_and_columns():
    criteria = load_text(
        """constants EXTRA: boolean <- false; end_constants;
        procedure state(code: string) report(code, 1); end_procedure;
        main state("B"); withdraw("W"); if (EXTRA) then state("X"); end_if;
           if ((Q_dur > age) in I, II) then report("A", 1); end_if;
        end_main;"""
    )
    assert criteria.program.codes == ("B", "A")
    assert criteria.with_constants(EXTRA=True).program.codes == ("B", "X", "A")
    assert set(criteria.program.inputs) == {"age", "Q_dur_I", "Q_dur_II"}
