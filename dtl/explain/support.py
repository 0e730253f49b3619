"""Why something happened: the conditions that led to a step, and those behind the values that they used.

Of each condition only the parts that decided it count. A variable leads to the assignment that set it, a
function to its `return`, and `reported` to the `report`; each of those has conditions of its own.
"""

from collections.abc import Iterator
from dataclasses import replace

from dtl.checker import model
from dtl.explain import terms, wording
from dtl.explain.effects import Effects
from dtl.explain.facts import Fact, Role, about, merged
from dtl.explain.readings import readings, without_sites
from dtl.explain.record import Node, Reporting, Step, Write
from dtl.runtime.findings import CERTAINTIES

_DEEPEST = 60


class Support:
    def __init__(self, effects: Effects, subject: str) -> None:
        self.subject = subject
        """The code that is being explained."""
        self._effects = effects
        self._known: dict[Node, list[Fact]] = {}
        self._depth = 0

    def of_event(self, event: Reporting, reader: Step | None = None) -> list[Fact]:
        return merged(
            [*(self.behind(event.source) if event.source else []), *self.guards(event.step, reader)]
        )

    def guards(self, step: Step, reader: Step | None = None) -> list[Fact]:
        """What let the run come to `step`, in order, less what it has in common with `reader`."""
        return [fact for node in reversed(list(self.conditions(step, reader))) for fact in self.of(node)]

    def conditions(self, step: Step, reader: Step | None = None) -> Iterator[Node]:
        """The same as conditions, the last first."""
        shared = {around.condition for around in reader.lineage()} if reader else set()
        reached = {id(around.siblings) for around in reader.lineage()} if reader else set()
        for around in step.lineage():
            if around is not step and around.condition and around.condition not in shared:
                yield around.condition
            if id(around.siblings) in reached:
                return
            earlier = around.earlier
            yield from reversed(list(self._chances_to_leave(earlier)))
            if around.parent and isinstance(loop := around.parent.statement, model.Loop):
                yield from [s.condition for s in earlier if s.statement is loop and s.condition][-1:]

    def _chances_to_leave(self, steps: list[Step]) -> Iterator[Node]:
        for step in steps:
            if self._effects.can_leave(step.statement):
                inner = list(self._chances_to_leave(step.children))
                yield from inner or ([step.condition] if step.condition else [])

    def of(self, node: Node) -> list[Fact]:
        """What gave a condition its value."""
        if node not in self._known:
            self._depth += 1
            self._known[node] = merged(self._of(node)) if self._depth < _DEEPEST else []
            self._depth -= 1
        return self._known[node]

    def behind(self, node: Node) -> list[Fact]:
        """What gave the variables and calls in an expression their values."""
        return merged(fact for term in terms.terms(node) for fact in self.of(term))

    def _of(self, node: Node) -> list[Fact]:
        expression = node.expression
        if expression.type != "boolean":
            return self._of_value(node)
        if isinstance(node.origin, Node):
            return self.of(node.origin)
        if terms.is_fixed(node):
            return []
        match expression:
            case model.Unary():
                return self.of(node.parts[0])
            case model.Logical():
                return [fact for part in deciding(node) for fact in self.of(part)]
            case model.SiteCondition():
                return self.of(node.parts[0]) if expression.follows_loop else self._of_sites(node)
            case model.Comparison():
                return self._of_comparison(node)
            case model.UndefinedTest():
                return self._of_undefined_test(node)
        return [self._of_name(node)]

    def _of_name(self, node: Node) -> Fact:
        name = wording.label(node)
        if node.value is None:
            return about(node, f"{name} is undefined", "aside")
        children = self._made_by(node)
        if node.value:
            return about(node, name, "label" if children else "finding", children=children)
        return about(node, f"not {name}", "absence", children=children)

    def _of_comparison(self, node: Node) -> list[Fact]:
        if terms.is_about_certainty(node):
            return self.behind(node)
        children = self.behind(node)
        if node.value is None:
            claim = f"cannot tell whether {wording.text(node)}"
            return [about(node, claim, "aside", readings(node), children)]
        role: Role = "finding" if node.value else "aside"
        fact = about(node, wording.comparison(node, node.value), role, readings(node), children)
        return [replace(fact, remark=total(node))]

    def _of_undefined_test(self, node: Node) -> list[Fact]:
        operand = terms.passed(node.parts[0])
        if not node.value and (children := self.behind(operand)):
            return children
        name = wording.label(operand)
        if not node.value:
            return [about(node, f"{name} has a value", "trivial")]
        if terms.is_input(operand):
            return [about(node, f"{name} was not measured")]
        return [about(node, f"not {name}", "absence", children=self.behind(operand))]

    def _of_sites(self, node: Node) -> list[Fact]:
        assert isinstance(node.expression, model.SiteCondition)
        leaves = [atom for part in node.parts if (part.value is True) == node.value for atom in atoms(part)]
        children = merged(fact for atom in leaves for fact in self._inside(atom))
        found = [
            r for atom in leaves if isinstance(atom.expression, model.Comparison) for r in readings(atom)
        ]
        met = [terms.site_of(part, node.expression.index) for part in node.parts if part.value is True]
        is_told = {reading.site for reading in found} >= set(met) or len(met) == len(node.parts)
        fact = about(
            node,
            wording.site_condition(node, node.value),
            "finding" if node.value else "aside",
            without_sites(found) if len(node.parts) == 1 else found,
            children,
        )
        claim = fact.claim if is_told else f"{fact.claim}; met in {', '.join(met)}"
        return [replace(fact, claim=claim, shown=tuple(leaves))]

    def _inside(self, atom: Node) -> list[Fact]:
        """What is left to say of a part of a lead condition, whose own text and values are shown already."""
        return [
            child for fact in self.of(atom) for child in (fact.children if atom in fact.nodes else [fact])
        ]

    def _made_by(self, term: Node) -> list[Fact]:
        """The conditions and the expression that gave a variable or a call its value."""
        source = terms.source_of(term)
        step = term.call.ending if term.call else term.origin.step if term.origin else None
        if step is None or terms.is_input(term):
            return []
        conditions = [node for node in self.conditions(step, term.step) if not _is_running_best(node, term)]
        guards = [fact for node in reversed(conditions) for fact in self.of(node)]
        follow = self.of if term.expression.type == "boolean" else self.behind
        return merged([*guards, *(follow(source) if source else [])])

    def _of_value(self, term: Node) -> list[Fact]:
        if isinstance(term.origin, Node):
            return self.behind(term.origin)
        if terms.is_reported(term):
            return self._of_reported(term)
        if terms.is_arithmetic(term):
            return merged(fact for argument in term.parts for fact in self.behind(argument))
        if isinstance(term.origin, Write) and terms.accumulated(term.origin):
            return self._points(term)
        children, source = self._made_by(term), terms.source_of(term)
        if source is None or terms.is_certainty(term):
            return children
        name = wording.label(term)
        if terms.is_fixed(source):
            return [about(source, f"{name} is {wording.text(source)}", "label", (), children)] * bool(
                children
            )
        source = terms.passed(source)
        if (source.cell or source.call) and not terms.is_input(source) and not terms.is_arithmetic(source):
            return children
        return [about(source, f"{name} = {wording.text(source)}", "finding", readings(source), children)]

    def _points(self, term: Node) -> list[Fact]:
        """What each step of a sum added, and why."""
        found: list[Fact] = []
        reading = term
        while isinstance(write := reading.origin, Write) and (old := terms.accumulated(write)):
            assert write.source is not None
            added = [t for t in terms.terms(write.source) if t is not old]
            children = [*(fact for t in added for fact in self.of(t)), *self.guards(write.step, term.step)]
            values = [r for t in added if terms.is_input(terms.passed(t)) for r in readings(t)]
            if gain := (write.value or 0) - (old.value or 0):
                claim = f"adds {values[0].name}" if values else wording.signed(gain)
                found.append(about(write.source, claim, "label", values, merged(children)))
            reading = old
        points = merged(reversed(found))
        return [
            *self.of(reading),
            *(
                replace(p, claim=f"{p.claim} each") if len(p.nodes) > 1 and not p.readings else p
                for p in points
            ),
        ]

    def _of_reported(self, node: Node) -> list[Fact]:
        code = node.parts[0].value
        if not node.value:
            return [about(node, f"no {code}", "absence")] * (code != self.subject)
        assert isinstance(node.origin, Reporting)
        children = self.of_event(node.origin.deciding(), node.step)
        role: Role = "label" if code == self.subject else "statement"
        return [about(node, f"{code} was {CERTAINTIES[node.value]}", role, children=children)]


def deciding(node: Node) -> list[Node]:
    """The sides of an `and` or an `or` that gave it its value."""
    assert isinstance(node.expression, model.Logical)
    return [part for part in node.parts if part.value is node.value]


def atoms(node: Node) -> Iterator[Node]:
    """The deciding parts of a condition, below all `and`, `or` and `not`."""
    if isinstance(node.expression, model.Logical | model.Unary):
        for part in deciding(node) if isinstance(node.expression, model.Logical) else node.parts:
            yield from atoms(part)
    else:
        yield node


def total(comparison: Node) -> str:
    """What a side comes to, where it is worked out from several values."""
    sums = [
        part
        for part in map(terms.passed, comparison.parts)
        if part.value is not None and _is_sum(part) and not terms.is_per_site(part)
    ]
    return (
        f"that makes {wording.listed(wording.quantity(p.value, terms.unit_of(p)) for p in sums)}"
        if sums
        else ""
    )


def _is_running_best(condition: Node, term: Node) -> bool:
    """`if (x > tallest) then tallest <- x` says nothing that the value does not."""
    is_comparison = isinstance(condition.expression, model.Comparison)
    return (
        is_comparison and term.cell is not None and any(t.cell is term.cell for t in terms.terms(condition))
    )


def _is_sum(node: Node) -> bool:
    is_worked_out = isinstance(node.expression, model.Binary) or terms.is_arithmetic(node)
    return is_worked_out and any(readings(node))
