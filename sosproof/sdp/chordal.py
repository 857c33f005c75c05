"""Chordal extension by the minimum degree ordering.

A matrix with a chordal pattern is positive semidefinite exactly when it is a sum of such matrices
on the maximal cliques. On the graph that joins the variables of each term and hypothesis,
the cliques are those of correlative sparsity.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable

from sosproof import limits


def cliques(neighbours: Iterable[Iterable[int]], most: float = math.inf) -> list[tuple[int, ...]]:
    """The maximal cliques of a chordal graph that contains the given symmetric one.

    Elimination is cubic in the degree. Once every degree is past `most`, the rest is one clique.
    """
    near = {k: {k, *others} for k, others in enumerate(neighbours)}
    queue = sorted((len(others), k) for k, others in near.items())
    holders: dict[int, list[set[int]]] = {k: [] for k in near}  # the cliques with each vertex
    found = []
    while queue:
        size, k = heapq.heappop(queue)
        if k in near and size == len(near[k]):
            clique = near.pop(k)
            if is_last := size > min(most, len(near)):
                clique = {k, *near}
            if is_maximal := not any(clique <= earlier for earlier in holders[k]):
                found.append(tuple(sorted(clique)))
            if is_last:
                break
            limits.spend(5 + size**2 // 50)
            for other in clique - {k}:
                near[other] |= clique
                near[other].remove(k)
                holders[other] += [clique] * is_maximal
                heapq.heappush(queue, (len(near[other]), other))
    return found
