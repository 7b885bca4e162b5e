"""Small networks whose answers can be checked by hand, and a stored batch of them."""

from stackmst import Instance
from stackmst.core.formats.writing import write_instances
from stackmst.core.options import Options
from support.jobs import work_off

HOSTILE = "=1+1 </script><b>[bold]$x^$'; DROP TABLE jobs;--\x1b[2J"


def network(name, red, blue):
    edges = [(*ends, "red", cost) for *ends, cost in red] + [(*ends, "blue", None) for ends in blue]
    return Instance.from_edges(edges, name=name)


TINY = network("tiny", [("a", "b", 1), ("b", "c", 5), ("c", "d", 2)], ["ac", "bc", "cd"])
"""It earns 7: 5 on edge 3 or 4, and 2 on edge 5."""
DECIMAL = network(
    HOSTILE, [("=a", "Köln", "0.1"), ("Köln", "<i>", "0.2")], [("=a", "Köln"), ("Köln", "<i>")]
)
"""It earns 0.3."""
LOOSE = network("loose", [("a", "b", 1)], ["bc"])
"""It is unbounded, by edge 1."""
STAR = network("star", [("a", "b", 10), ("b", "c", 3), ("c", "d", 3)], ["ab", "bc", "cd"])
"""It earns 16, and one price earns at most 10."""


def saved(path, *instances):
    write_instances(instances, path)
    return path


def solved_batch(service, instances, *, name=None, tags=None, **options):
    batch = service.store(instances, Options.parse(**options), name=name, tags=tags)
    work_off(service)
    return batch
