"""Why something did not happen: what each condition in the way needs, and how far it is from that.

The answer to each question is a list of misses, nearest first. An empty list means that nothing in the
criteria leads there.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from dtl.checker import model
from dtl.explain import terms, wording
from dtl.explain.facts import Fact, merged
from dtl.explain.misses import NOTHING_NEEDED, Miss, cost, linked, nearest, together
from dtl.explain.record import Node, Reporting, Step, Write
from dtl.explain.routes import Goal, Route, before, routes
from dtl.explain.run import Run
from dtl.explain.shortfall import gap, shortfall, tests
from dtl.explain.support import Support, about, deciding_event, is_about_certainty, total
from dtl.runtime import arithmetic, faults

Want = Callable[[Any], float]
"""How far a value is from what is wanted; 0 where it will do."""

_UNMET, _UNMEASURED, _PERSONAL, _SWITCHED_OFF = 0.7, 1.2, 3.0, 10.0
_PERSONAL_FACTS = ("age", "male", "female")
_MOST_LEADS_SHOWN = 4
_DEEPEST = 8
_MOST_SEARCHES = 400


class Needs:
    def __init__(self, run: Run, support: Support) -> None:
        self._run, self._support = run, support
        self._known: dict[tuple[Node, bool], list[Miss]] = {}
        self._depth = self._searches = 0

    def to_state(self, code: str, want: Want, steps: Iterable[Step]) -> list[Miss]:
        """For a `report` among `steps`, or in what they left out, to give the code a wanted certainty."""
        goal = Goal(code)
        return nearest(
            miss
            for route in self._routes(goal, steps)
            for miss in self._along(route, _source_at(goal, route), want)
            if miss
        )

    def to_avoid(self, step: Step, reader: Step | None = None) -> list[Miss]:
        """For the run not to come to `step`."""
        conditions = list(self._support.conditions(step, reader))[:1]
        return nearest(miss for node in conditions for miss in self.to_be(node, node.value is not True))

    def to_be(self, node: Node, wanted: bool) -> list[Miss]:
        """For a condition to have the value `wanted`."""
        if node.value is wanted:
            return NOTHING_NEEDED
        if (node, wanted) not in self._known:
            self._known[node, wanted] = self._to_be(node, wanted)
        return self._known[node, wanted]

    def _to_be(self, node: Node, wanted: bool) -> list[Miss]:
        expression = node.expression
        if isinstance(node.origin, Node):
            return self.to_be(node.origin, wanted)
        match expression:
            case model.Unary():
                return self.to_be(node.parts[0], not wanted)
            case model.Logical():
                sides = [self.to_be(node.parts[0], wanted), self._right_side(node, expression.right, wanted)]
                is_both = wanted == (expression.operator == "and")
                return together(*sides) if is_both else nearest(miss for side in sides for miss in side)
            case model.SiteTest():
                return []
            case _ if terms.is_fixed(node):
                return _switch(node, wanted)
            case model.SiteCondition():
                is_one = expression.follows_loop
                return self.to_be(node.parts[0], wanted) if is_one else self._in_sites(node, wanted)
            case model.Comparison():
                return self._comparison(node, wanted)
            case model.UndefinedTest():
                return self._undefined_test(node, wanted)
        return self._name(node, wanted)

    def _right_side(self, node: Node, right: model.Expression, wanted: bool) -> list[Miss]:
        tried = node.parts[1] if len(node.parts) > 1 else self._run.try_expression(right, node.parts[0])
        if tried:
            return self.to_be(tried, wanted)
        claim = wording.text(node, right) if wanted else f"not ({wording.text(node, right)})"
        return [(Fact(right.span, claim, cost=_UNMET),)]

    def _name(self, node: Node, wanted: bool) -> list[Miss]:
        name = wording.label(node)
        if isinstance(node.expression, model.SiteFieldUse):
            name += f" in {terms.field_and_site(node)[1]}"
        need = about(node, name if wanted else f"not {name}")
        if terms.is_input(node) or (node.call is None and node.cell is None):
            remark = "it was not measured" if node.value is None else ""
            return [(replace(need, remark=remark, cost=_cost_of_input(node, _UNMET)),)]
        ways = self._to_change(node, lambda value: value is not wanted)
        if not wanted:
            reasons = [child for fact in self._support.of(node) for child in fact.children]
            price = max(_UNMET / 2, cost(ways[0])) if ways else _UNMET
            return [
                (replace(need, role="label", remark="but it is so", children=tuple(reasons), cost=price),)
            ]
        labelled = [replace(need, role="label", children=tuple(linked(w, "")), cost=cost(w)) for w in ways]
        return [(fact,) for fact in labelled] or [(replace(need, cost=_SWITCHED_OFF),)]

    def _undefined_test(self, node: Node, wanted: bool) -> list[Miss]:
        operand = terms.passed(node.parts[0])
        if not wanted and (ways := self._to_change(operand, lambda value: value is None)):
            return ways
        if not wanted:
            names = wording.listed(dict.fromkeys(missing_in(operand)) or [wording.text(operand)])
            remark = "it was not measured" if any(missing_in(operand)) else "nothing set it"
            return [(replace(about(node, f"a value for {names}"), remark=remark, cost=_UNMEASURED),)]
        need = about(node, f"no value for {wording.text(operand)}", readings=wording.readings(operand))
        return [(replace(need, children=tuple(self._support.behind(operand)), cost=_UNMEASURED),)]

    def _comparison(self, node: Node, wanted: bool) -> list[Miss]:
        node = self._completed(node)
        ways = nearest(m for part in node.parts for m in self._to_change(part, _want_of(node, part, wanted)))
        if is_about_certainty(node):
            return ways
        need = about(node, wording.comparison(node, wanted), readings=wording.readings(node))
        if node.value is None:
            if ways and not any(missing_in(node)):
                return ways
            names = wording.listed(dict.fromkeys(missing_in(node)) or ["a value"])
            return [(replace(need, readings=(), remark=f"{names} was not measured", cost=_UNMEASURED),)]
        words, price = shortfall(node, wanted)
        children = [*self._support.behind(node)]
        if ways:
            children = [
                fact for at, way in enumerate(ways[:2]) for fact in linked(way, "or" if at else "as by")
            ]
            price = (price + cost(ways[0])) / 2
        remark = ", ".join(filter(None, (total(node), words)))
        return [(replace(need, remark=remark, children=tuple(children), cost=_cost_of_input(node, price)),)]

    def _completed(self, node: Node) -> Node:
        """With the last operand of `a < b < c`, where the first half had decided."""
        skipped = node.expression.parts[len(node.parts) :]
        last = self._run.try_expression(skipped[0], node.parts[-1]) if skipped else None
        return replace(node, parts=[*node.parts, last]) if last else node

    def _in_sites(self, node: Node, wanted: bool) -> list[Miss]:
        expression = node.expression
        assert isinstance(expression, model.SiteCondition)
        met = [part for part in node.parts if part.value is True]
        lacking = expression.needed - len(met) if wanted else len(met) - expression.needed + 1
        candidates = [part for part in node.parts if (part.value is True) != wanted]
        ways = {part: found[0] for part in candidates if (found := self.to_be(part, wanted))}
        closest = sorted(ways, key=lambda part: cost(ways[part]))[:lacking]
        if len(closest) < lacking:
            return []
        claim = wording.site_condition(node, wanted)
        need = replace(about(node, claim), cost=sum(cost(ways[part]) for part in closest) / lacking**0.5)
        by_site = {terms.site_of(part, expression.index): ways[part] for part in closest}
        children = merged(c for way in by_site.values() for fact in way for c in fact.children)
        need = replace(need, children=tuple(children), shown=(*met, *closest))
        if not wanted:
            (found,) = self._support.of(node)
            return [(replace(found, claim=claim, role="finding", cost=need.cost),)]
        if isinstance(expression.operand, model.Comparison) and _is_one_field(node):
            parts = node.parts if len(node.parts) <= _MOST_LEADS_SHOWN else [*met, *closest]
            shown = tuple(r for part in node.parts if part in parts for r in wording.readings(part))
            short = [f"{site} {_verdict(way[0])}" for site, way in by_site.items()]
            return [(replace(need, readings=shown, remark=", ".join(short)),)]
        sites = [terms.site_of(part, expression.index) for part in met]
        remarks = [f"met in {', '.join(sites)}"] * bool(sites)
        remarks += [f"{site} {_lacks(way)}" for site, way in by_site.items()]
        return [(replace(need, remark="; ".join(remarks)),)]

    def _to_change(self, node: Node, want: Want) -> list[Miss]:
        """For other branches to bring a value nearer to what is wanted."""
        expression = node.expression
        if isinstance(node.origin, Node):
            return self._to_change(node.origin, want)
        if terms.is_reported(node):
            return self._to_change_code(node, want)
        if node.call or (node.cell and not terms.is_input(node)):
            return [] if terms.is_arithmetic(node) else self._to_set(node, want)
        if isinstance(expression, model.ToReal):
            return self._to_change(node.parts[0], want)
        if isinstance(expression, model.Binary):
            return nearest(
                m for part in node.parts for m in self._to_change(part, _through(node, part, want))
            )
        return []

    def _to_change_code(self, node: Node, want: Want) -> list[Miss]:
        code, latest = node.parts[0].value, node.origin
        if node.value and want(0) < want(node.value):
            (found,) = self._support.of(node)
            need = replace(found, claim=f"not {code}", remark=f"but {found.claim}", cost=_UNMET)
            return [(need,)]
        ways = self.to_state(code, want, before(node.step))
        if isinstance(latest, Reporting) and (event := deciding_event(latest)).value < event.old:
            ways = nearest([*ways, *self.to_avoid(event.step, node.step)])
        need = about(node, code, "label")
        labelled = [replace(need, children=tuple(linked(way, "")), cost=cost(way)) for way in ways]
        return [(fact,) for fact in labelled] or [(replace(need, cost=_SWITCHED_OFF),)]

    def _to_set(self, term: Node, want: Want) -> list[Miss]:
        target = term.call or term.cell
        assert target is not None
        goal = Goal(target)
        found: list[Miss] = []
        for route in self._routes(goal, term.call.steps if term.call else before(term.step)):
            source = _source_at(goal, route)
            write = goal.event_at(route.end) if route.end else None
            if isinstance(write, Write) and (old := terms.accumulated(write)):
                found += self._to_add(route, write.value - old.value, term, want)
            elif route.turns or source is terms.source_of(term):
                found += self._along(route, source, want, term.value)
        last = term.origin
        if isinstance(last, Write) and last.previous and not want(last.previous.value):
            found += self.to_avoid(last.step, term.step)
        return nearest(miss for miss in found if miss)

    def _to_add(self, route: Route, gain: Any, term: Node, want: Want) -> Iterator[Miss]:
        if route.turns and term.value is not None and want(term.value + gain) < want(term.value):
            for first, *rest in filter(None, self._along(route, None, want)):
                points = f"{'+' * (gain > 0)}{wording.number(gain)}"
                yield (replace(first, claim=f"{points} for {first.claim}"), *rest)

    def _along(self, route: Route, source: Node | None, want: Want, now: Any = 0) -> list[Miss]:
        """For the run to take a route, and there get a value that is wanted, or nearer to that than `now`."""
        value = NOTHING_NEEDED
        if source is not None and want(source.value) >= max(want(now), 1e-12):
            is_boolean = source.expression.type == "boolean" and not terms.is_fixed(source)
            value = self.to_be(source, not want(True)) if is_boolean else self._to_change(source, want)
        return value and together(*(self.to_be(turn, turn.value is not True) for turn in route.turns), value)

    def _routes(self, goal: Goal, steps: Iterable[Step]) -> Iterator[Route]:
        """Bounded in depth and in number, since each search can start others."""
        self._searches += 1
        if self._depth < _DEEPEST and self._searches < _MOST_SEARCHES:
            self._depth += 1
            try:
                yield from routes(self._run, goal, steps)
            finally:
                self._depth -= 1


def missing_in(node: Node) -> Iterator[str]:
    """The missing measurements that left a value undefined."""
    if terms.is_missing(node):
        assert node.cell is not None
        yield node.cell.name
    for part in node.parts:
        if part.value is None:
            yield from missing_in(part)


def _source_at(goal: Goal, route: Route) -> Node | None:
    """The value that is reported, assigned or returned at the end of a route."""
    if route.end is None:
        return None
    event = goal.event_at(route.end)
    return event.source if event else route.end.nodes[0]


def _switch(node: Node, wanted: bool) -> list[Miss]:
    """A condition that no case can change, such as the choice of program."""
    named = [
        e
        for e in (node.expression, *model.expressions_in(node.expression))
        if isinstance(e, model.ConstantUse)
    ]
    if not named or not terms.is_constant(node):
        return []
    text = model.one_line(node.expression.span)
    now = ", ".join(f"{e.constant.name} is {wording.number(e.constant.value)}" for e in named)
    return [(replace(about(node, text if wanted else f"not {text}"), remark=now, cost=_SWITCHED_OFF),)]


def _cost_of_input(node: Node, price: float) -> float:
    """A patient of another age or sex is no near miss."""
    names = [term.cell.name for term in map(terms.passed, terms.terms(node)) if term.cell]
    if node.value is None:
        return _UNMEASURED
    return _PERSONAL if names and all(name in _PERSONAL_FACTS for name in names) else price


def _want_of(comparison: Node, operand: Node, wanted: bool) -> Want:
    def distance(value: Any) -> float:
        gaps = [
            gap(value if a is operand else a.value, sign, value if b is operand else b.value)
            for a, sign, b in tests(comparison, wanted)
        ]
        return sum(gaps) if wanted else min(gaps)

    return distance


def _through(node: Node, part: Node, want: Want) -> Want:
    """What is wanted of one side of a sum or a product."""
    expression = node.expression
    assert isinstance(expression, model.Binary)

    def distance(value: Any) -> float:
        sides = [value if side is part else side.value for side in node.parts]
        try:
            return want(
                None if None in sides else arithmetic.BINARY[expression.operator, expression.type](*sides)
            )
        except faults.Fault:
            return want(None)

    return distance


def _is_one_field(node: Node) -> bool:
    return len({reading.name for part in node.parts for reading in wording.readings(part)}) == 1


def _verdict(need: Fact) -> str:
    return (
        f"is {need.remark}"
        if need.readings and need.remark
        else "is not"
        if need.readings
        else "was not measured"
    )


def _lacks(way: Miss) -> str:
    """What one lead lacks, as in `has Q_dur 38 ms (2 ms short)`."""
    parts = []
    for need in way:
        readings = [reading._replace(site="") for reading in need.readings]
        name = f"{readings[0].name} " if len({reading.name for reading in readings}) == 1 else ""
        note = need.remark
        what = f"has {name}{wording.values(readings)}" if readings else f"needs {need.claim.split(' in ')[0]}"
        parts.append(f"{what} ({note})" if note else what)
    return ", ".join(parts).replace(", has ", ", ")
