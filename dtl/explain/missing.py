"""Decisions that were taken on a missing measurement."""

from collections.abc import Iterator

from dtl.checker import model
from dtl.explain import terms
from dtl.explain.record import Node


def lacking(node: Node) -> Iterator[Node]:
    """The missing measurements without which a condition got its value, and which could have changed it."""
    expression = node.expression
    if terms.is_missing(node):
        yield node
    elif isinstance(expression, model.SiteCondition):
        undecided = [part for part in node.parts if part.value is None]
        met = sum(part.value is True for part in node.parts)
        if met < expression.needed <= met + len(undecided):
            for part in undecided:
                yield from lacking(part)
    elif isinstance(expression, model.Logical):
        for part in node.parts:
            if part.value is node.value:
                yield from lacking(part)
    elif node.value is None or isinstance(expression, model.Unary | model.UndefinedTest):
        for part in node.parts:
            yield from lacking(part)
