from itertools import combinations

import numpy as np
import pytest

from dtl.engines import ENGINES, prepare
from dtl.errors import UsageError
from dtl.loading import load_text
from dtl.study.cba import fit_cba, write_dtl
from dtl.study.cba.apriori import Association, Item, as_bits, frequent_rules, pessimistic_error, pruned
from dtl.study.cba.bins import equal_depth_cuts


def table(seed, rows=400):
    random = np.random.default_rng(seed)
    columns = {
        "R'_amp_V1": random.integers(20, 900, rows) * (random.random(rows) < 0.5) * 1.0,
        "ST_area": random.normal(0, 1e-5, rows),
        "male": random.integers(0, 2, rows) * 1.0,
        "smoker": random.integers(0, 2, rows) * 1.0,
    }
    score = columns["R'_amp_V1"] / 300 + columns["ST_area"] * 1e5 + columns["male"] - columns["smoker"]
    for column in columns.values():
        column[random.random(rows) < 0.1] = np.nan
    return columns, score + random.normal(0, 0.3, rows) > 0.7


def test_bins_have_equal_depth():
    values = np.random.default_rng(0).lognormal(size=1000)
    assert np.bincount(np.searchsorted(equal_depth_cuts(values, 10), values, "right")).tolist() == [100] * 10
    assert equal_depth_cuts(np.array([35, 46, 46, np.nan, 60]), 10) == [46, 60]
    assert equal_depth_cuts(np.append(np.zeros(980), np.arange(1, 21)), 10) == [1]


def test_apriori_finds_what_counting_everything_finds():
    random = np.random.default_rng(0)
    flags, members = random.random((7, 60)) < 0.6, random.random(60) < 0.5
    items = [Item(str(index), as_bits(row)) for index, row in enumerate(flags)]
    everything = {
        chosen: (flags[list(chosen)].all(axis=0).sum(), (flags[list(chosen)].all(axis=0) & members).sum())
        for size in range(5)
        for chosen in combinations(range(7), size)
    }
    found = frequent_rules(items, 2**60 - 1, as_bits(members), True, 5, 4)
    assert {chosen: (rule.covered, rule.correct) for chosen, rule in found.items()} == {
        chosen: counts for chosen, counts in everything.items() if counts[1] >= 5
    }


def test_a_condition_that_only_shrinks_a_rule_is_pruned():
    assert pessimistic_error(np.array([6]), np.array([0])) == pytest.approx(1 - 0.25 ** (1 / 6))
    counts = {(): (200, 100), (0,): (100, 95), (1,): (50, 20), (0, 1): (4, 4)}
    rules = {chosen: Association(chosen, True, *count) for chosen, count in counts.items()}
    assert [rule.items for rule in pruned(rules)] == [(0,)]


def test_a_planted_rule_is_found_with_its_support_and_confidence():
    a, b = np.tile([0, 0, 1, 1], 25), np.tile([0, 1, 0, 1], 25)
    model = fit_cba({"a": a, "b": b}, a & b)
    assert model.predict({"a": a, "b": b}).tolist() == (a & b == 1).tolist()
    assert [(rule.support, rule.confidence) for rule in model.rules] == [(0.5, 1), (0.5, 1)]
    assert "support 50.00%, confidence 100.0%" in write_dtl(model, "IMI")


def test_balancing_lets_a_rare_class_be_found():
    x, labels = np.arange(1000) // 100, np.isin(np.arange(1000), range(900, 1000, 4))
    assert not fit_cba({"x": x}, labels).predict({"x": x}).any()
    assert fit_cba({"x": x}, labels, balanced=True).predict({"x": x}).tolist() == (x == 9).tolist()


@pytest.mark.parametrize("engine", ENGINES)
def test_the_dtl_predicts_exactly_what_the_classifier_does(engine):
    training, labels = table(0)
    model = fit_cba(training, labels, bins=5, min_support=0.01)
    criteria = load_text(write_dtl(model, "IMI", booleans=["smoker"], comment="two\nlines"))
    assert set(model.columns) == set(training) and not criteria.warnings
    for columns, truth in (table(0), table(1)):
        found = prepare(criteria.program, engine).run(columns, len(truth)).findings["IMI"] > 0
        assert found.tolist() == model.predict(columns).tolist()
        assert np.mean(found == truth) > 0.75


def test_refusals():
    x = np.arange(10)
    with pytest.raises(UsageError, match="with the label and rows without"):
        fit_cba({"x": x}, x < 0)
    with pytest.raises(UsageError, match="shares up to 1"):
        fit_cba({"x": x}, x < 5, min_confidence=50)
    with pytest.raises(UsageError, match="`x; stop` cannot be a name"):
        write_dtl(fit_cba({"x; stop": x // 5}, x < 5), "IMI")
