"""Walks over things that lead to other things. They use no recursion, since a parent chain can be thousands deep."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Node = TypeVar("Node")


def reachable(start: Iterable[Node], neighbours: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """Return the nodes of `start`, then every other node that `neighbours` leads to from there, nearest first."""
    found = list(start)
    seen = set(found)
    for node in found:  # the list grows as the loop goes
        for neighbour in neighbours(node):
            if neighbour not in seen:
                seen.add(neighbour)
                found.append(neighbour)
    return found


def inputs_first(start: Iterable[Node], inputs_of: Callable[[Node], list[Node]]) -> Iterator[tuple[Node, list[Node]]]:
    """Yield the nodes of `start` and all that they depend on, each with its inputs and after those inputs.

    Each node comes once. In a cycle, one node has to come before one of its inputs.
    """
    seen: set[Node] = set()
    # A node is on the stack twice: first with None, to be opened, then below its inputs, to be yielded after them.
    stack: list[tuple[Node, list[Node] | None]] = [(node, None) for node in start]
    while stack:
        node, inputs = stack.pop()
        if inputs is not None:
            yield node, inputs
        elif node not in seen:
            seen.add(node)
            inputs = inputs_of(node)
            stack.append((node, inputs))
            stack.extend((input_node, None) for input_node in inputs)
