"""What the engineering formats share: links with fixed columns, of which one becomes the cost."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...attributes.columns import Columns
from ...attributes.raw import RawGraph, edge_on_line, raw_graph, take_fields
from ...attributes.roles import Fields, find_fields
from ...attributes.values import exact_number
from ...attributes.vertices import check_labels, whole_if_all
from ..options import ReadOptions


class Link(NamedTuple):
    line: int
    id: str
    source: str
    target: str
    values: list[str]
    """One for each of the format's columns, or fewer."""

    def value(self, column: int | None) -> str:
        return self.values[column] if column is not None and column < len(self.values) else ""


def chosen_fields(names: tuple[str, ...], usual_cost: str, options: ReadOptions) -> Fields:
    """These formats have no colours, so only a flag makes a column one."""
    cost = options.cost_attr or usual_cost
    fields = find_fields(names, replace(options, cost_attr=cost), with_ends=False)
    return fields._replace(color=fields.color if options.color_attr else None, notes=())


def link_graph(
    vertices: Sequence[Hashable], links: Sequence[Link], names: tuple[str, ...], fields: Fields
) -> RawGraph:
    sources, targets = [link.source for link in links], [link.target for link in links]
    graph = raw_graph(vertices, sources, targets, edge_on_line([link.line for link in links]))
    graph.labels = whole_if_all(list(map(str, graph.labels)))
    check_labels(graph)
    wanted = fields.color, fields.cost, fields.id, fields.operating
    columns: Columns = {
        name: [link.value(at) for link in links] if at in wanted else []
        for at, name in enumerate(names)
    }
    take_fields(graph, columns, fields)
    graph.costs = [exact_number(str(cost)) if cost else None for cost in graph.costs or ()]
    if not links:
        graph.colors = []
    if fields.id is None:
        graph.ids = [link.id for link in links]
    return graph
