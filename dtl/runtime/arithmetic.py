"""The operators on single values: the rules that constants and every engine follow."""

import math
import operator
from collections.abc import Callable
from typing import Any

from dtl import limits
from dtl.runtime import faults


def checked_integer(value: int) -> int:
    if not -limits.INTEGER < value < limits.INTEGER:
        raise faults.integer_overflow()
    return value


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def divide(left: float, right: float) -> float | None:
    return finite(left / right) if right else None


def power(base: float, exponent: float) -> float | None:
    try:
        return finite(math.pow(base, exponent))
    except (OverflowError, ValueError):
        return None


def truncated_quotient(left: int, right: int) -> int | None:
    if right == 0:
        return None
    quotient = abs(left) // abs(right)
    return quotient if (left < 0) == (right < 0) else -quotient


def remainder(left: int, right: int) -> int | None:
    if right == 0:
        return None
    return left % abs(right) if left >= 0 else -(-left % abs(right))


def concatenate(left: str, right: str) -> str:
    if len(left) + len(right) > limits.STRING_LENGTH:
        raise faults.string_too_long()
    return left + right


def both(left: bool | None, right: bool | None) -> bool | None:
    """Three-valued `and`."""
    if left is False or right is False:
        return False
    return None if left is None or right is None else True


def either(left: bool | None, right: bool | None) -> bool | None:
    """Three-valued `or`."""
    if left or right:
        return True
    return None if left is None or right is None else False


UNARY: dict[str, Callable[[Any], Any]] = {"-": operator.neg, "abs": abs, "not": operator.not_}

BINARY: dict[tuple[str, str], Callable[[Any, Any], Any]] = {
    ("+", "integer"): lambda left, right: checked_integer(left + right),
    ("-", "integer"): lambda left, right: checked_integer(left - right),
    ("*", "integer"): lambda left, right: checked_integer(left * right),
    ("div", "integer"): truncated_quotient,
    ("mod", "integer"): remainder,
    ("+", "real"): lambda left, right: finite(left + right),
    ("-", "real"): lambda left, right: finite(left - right),
    ("*", "real"): lambda left, right: finite(left * right),
    ("/", "real"): divide,
    ("**", "real"): power,
    ("+", "string"): concatenate,
}
"""By operator and type of the result. Both operands must be defined."""

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "/=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


def compare(sign: str, left: Any, right: Any) -> bool | None:
    return None if left is None or right is None else COMPARISONS[sign](left, right)
