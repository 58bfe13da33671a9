"""The picture of the links: a graph for a few series, and a matrix for many."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from warehouse.report.pairs import Pairs
from warehouse.report.results import Results
from warehouse.report.words import joined, percent

# Beyond these, arrows and their labels lie on top of one another.
MOST_NODES, MOST_EDGES = 8, 12
MOST_IN_MATRIX = 30
WIDTH, NODE_HEIGHT, LETTER_WIDTH = 440, 32, 7.8
LONGEST_NAME = 18
# An effect of this size gets the thickest arrow and the darkest cell.
STRONG_EFFECT = 0.25

Point = complex
"""x + iy, so that turning a direction is a multiplication."""


@dataclass(frozen=True)
class Node:
    name: str
    text: str
    centre: Point
    is_target: bool

    @property
    def width(self) -> float:
        # East Asian letters are twice as wide.
        return 26 + LETTER_WIDTH * sum(1 + (letter >= "\u2e80") for letter in self.text)

    def covers(self, point: Point, margin: float = 5) -> bool:
        away = point - self.centre
        inside_x = abs(away.real) < self.width / 2 + margin
        return inside_x and abs(away.imag) < NODE_HEIGHT / 2 + margin


@dataclass(frozen=True)
class Edge:
    row: Any
    path: str
    head: str
    thickness: float
    label: str
    label_at: Point
    anchor: str | None


@dataclass(frozen=True)
class Graph:
    width: int
    height: int
    nodes: list[Node]
    edges: list[Edge]
    left_out: str
    """The series that have no link."""


@dataclass(frozen=True)
class Square:
    row: int
    column: int
    shade: int
    verdict: str
    title: str
    anchor: str | None


@dataclass(frozen=True)
class LinkMatrix:
    drivers: list[tuple[str, str]]
    targets: list[tuple[str, str]]
    """Each name, whole and shortened."""
    squares: list[Square]
    left_out: int


def draw_links(
    results: Results, pairs: Pairs, targets: Collection[str]
) -> Graph | LinkMatrix | None:
    together = pairs.of_kind("synchronous")
    for rows in (pairs.links + together, pairs.links):
        names = _walk(rows)
        if rows and len(names) <= MOST_NODES and len(rows) <= MOST_EDGES:
            return _graph(results, pairs, rows, names, targets)
    return _matrix(results, pairs) if pairs.links else None


def _walk(rows: Sequence[Any]) -> list[str]:
    """The names depth first, which keeps linked series next to each other on the ring."""
    near: dict[str, list[str]] = {}
    for row in rows:
        near.setdefault(row.driver, []).append(row.target)
        near.setdefault(row.target, []).append(row.driver)
    seen: dict[str, None] = {}
    waiting = list(near)[::-1]
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen[name] = None
            waiting += near[name][::-1]
    return list(seen)


def _graph(
    results: Results, pairs: Pairs, rows: Sequence[Any], names: list[str], targets: Collection[str]
) -> Graph:
    count = len(names)
    width, height = (WIDTH * 2 // 3, 150) if count == 2 else (WIDTH, 140 + 30 * count)
    first = -math.pi / 2 - (math.pi / count if count == 3 else 0)
    angles = [first + 2 * math.pi * place / count for place in range(count)]
    xs = _spread([math.cos(angle) for angle in angles], 88, width - 88)
    ys = _spread([math.sin(angle) for angle in angles], 22, height - 22)
    nodes = {
        name: Node(name, _short(name), complex(x, y), name in targets)
        for name, x, y in zip(names, xs, ys, strict=True)
    }
    drawn = {(row.driver, row.target) for row in rows}
    edges: list[Edge] = []
    for row in rows:
        start, end = nodes[row.driver], nodes[row.target]
        curve = _curve(start, end, (row.target, row.driver) in drawn)
        thickness = 1.5 + 4.5 * _strength(row)
        tip, towards = curve[-1], (curve[-1] - curve[-4]) / abs(curve[-1] - curve[-4])
        wings = [
            tip - towards * complex(9 + thickness, side * (4 + thickness / 2)) for side in (1, -1)
        ]
        leads = row.verdict != "synchronous"
        shaft = [point for point in curve if not leads or abs(point - tip) > 7 + thickness]
        taken = [edge.label_at for edge in edges]
        edges.append(
            Edge(
                row,
                _path(shaft or curve),
                _path([tip, *wings]) + "z" if leads else "",
                round(thickness, 1),
                _label(results, row),
                _free_place(curve, taken),
                pairs.anchor(row),
            )
        )
    unlinked = [name for name in results.series if name not in nodes]
    return Graph(width, height, list(nodes.values()), edges, joined(unlinked, 3))


def _spread(values: list[float], low: float, high: float) -> list[float]:
    least, span = min(values), max(values) - min(values)
    shares = [(value - least) / span if span > 1e-9 else 0.5 for value in values]
    return [round(low + share * (high - low), 1) for share in shares]


def _curve(start: Node, end: Node, bent: bool) -> list[Point]:
    """Points from the edge of one node to the edge of the other."""
    a, b = start.centre, end.centre
    control = (a + b) / 2 + (b - a) / abs(b - a) * (40j if bent else 0) * _bow(b - a)
    shares = [step / 80 for step in range(81)]
    points = [(1 - t) ** 2 * a + 2 * t * (1 - t) * control + t**2 * b for t in shares]
    clear = [point for point in points if not start.covers(point) and not end.covers(point)]
    return clear if len(clear) >= 4 else points[36:45]


def _bow(direction: Point) -> float:
    """Upright arrows bow further apart, since their labels lie side by side."""
    return 1 + 2 * abs(direction.imag) / abs(direction)


def _free_place(curve: list[Point], taken: list[Point]) -> Point:
    """The point nearest the middle of an arrow whose label would touch no other."""

    def room(point: Point) -> float:
        gaps = (max(abs((point - at).real) / 105, abs((point - at).imag) / 20) for at in taken)
        return min([1.0, *gaps])

    return max((curve[int(share * len(curve))] for share in (0.48, 0.36, 0.6, 0.25, 0.7)), key=room)


def _path(points: Sequence[Point]) -> str:
    return "M" + "L".join(f"{point.real:.1f} {point.imag:.1f}" for point in points)


def _matrix(results: Results, pairs: Pairs) -> LinkMatrix:
    """The series of the first links, until either side is full; the busiest come first."""
    drivers: set[str] = set()
    targets: set[str] = set()
    for row in pairs.links:
        if max(len(drivers | {row.driver}), len(targets | {row.target})) <= MOST_IN_MATRIX:
            drivers.add(row.driver)
            targets.add(row.target)
    shown = [row for row in pairs.links if row.driver in drivers and row.target in targets]
    down = [name for name, _ in Counter(row.driver for row in shown).most_common()]
    across = [name for name, _ in Counter(row.target for row in shown).most_common()]
    squares = [
        Square(
            down.index(row.driver),
            across.index(row.target),
            2 + round(6 * _strength(row)),
            row.verdict,
            f"{row.driver} → {row.target}: {_label(results, row)}",
            pairs.anchor(row),
        )
        for row in shown
    ]
    rows, columns = ([(name, _short(name)) for name in side] for side in (down, across))
    return LinkMatrix(rows, columns, squares, len(pairs.links) - len(shown))


def _label(results: Results, row: Any) -> str:
    if row.verdict == "synchronous":
        return "together"
    size = f" · {percent(row.effect)}" if row.verdict == "direct" else ""
    return results.clock.span(row.lag) + size


def _strength(row: Any) -> float:
    effect = (row.effect or 0.0) if row.verdict == "direct" else 0.0
    return math.sqrt(min(max(effect, 0.0) / STRONG_EFFECT, 1.0))


def _short(name: str) -> str:
    """Long names tend to differ at their ends, so the middle goes."""
    if len(name) <= LONGEST_NAME:
        return name
    return f"{name[: LONGEST_NAME - 8]}…{name[-7:]}"
