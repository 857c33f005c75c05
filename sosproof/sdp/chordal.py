"""Chordal extension by the minimum degree ordering.

A matrix with a chordal pattern is positive semidefinite exactly when it is a sum of such matrices
on the maximal cliques. On the graph that joins the variables of each term and hypothesis,
the cliques are those of correlative sparsity.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable


def cliques(neighbours: Iterable[Iterable[int]]) -> list[tuple[int, ...]]:
    """The maximal cliques of a chordal graph that contains the given symmetric one."""
    near = {k: {k, *others} for k, others in enumerate(neighbours)}
    queue = sorted((len(others), k) for k, others in near.items())
    holders: dict[int, list[set[int]]] = {k: [] for k in near}  # the cliques with each vertex
    found = []
    while queue:
        size, k = heapq.heappop(queue)
        if k in near and size == len(near[k]):
            clique = near.pop(k)
            if is_maximal := not any(clique <= earlier for earlier in holders[k]):
                found.append(tuple(sorted(clique)))
            for other in clique - {k}:
                near[other] = (near[other] | clique) - {k}
                holders[other] += [clique] * is_maximal
                heapq.heappush(queue, (len(near[other]), other))
    return found
