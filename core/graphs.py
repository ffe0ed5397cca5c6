"""Walks over things that lead to other things. No recursion, since a parent chain can be thousands deep."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Node = TypeVar("Node")


def reachable(start: Iterable[Node], neighbours: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """`start`, then all that `neighbours` leads to from there."""
    found = list(start)
    seen = set(found)
    for node in found:  # which grows
        for each in neighbours(node):
            if each not in seen:
                seen.add(each)
                found.append(each)
    return found


def inputs_first(start: Iterable[Node], inputs_of: Callable[[Node], list[Node]]) -> Iterator[tuple[Node, list[Node]]]:
    """Each node with its inputs, after them."""
    seen: set[Node] = set()
    stack: list[tuple[Node, list[Node] | None]] = [(node, None) for node in start]
    while stack:
        node, inputs = stack.pop()
        if inputs is not None:
            yield node, inputs
        elif node not in seen:
            seen.add(node)
            inputs = inputs_of(node)
            stack.append((node, inputs))
            stack.extend((each, None) for each in inputs)
