"""Read back a job's instance and its answer, either of which may be stored as a patch."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from sqlalchemy import ColumnElement, Connection, Text, func, select, type_coerce

from ..core.errors import InputError
from .columns import LARGEST_ID
from .edge_ids import load_ids
from .encoding.answers import ANSWER_LISTS
from .encoding.content import Content, decode
from .models import BaseAnswer, Job, StoredInstance

if TYPE_CHECKING:
    from ..core.instance import Instance


class Contents:
    """Loads stored graphs. Patches share their base, so that it is read and parsed once."""

    def __init__(self) -> None:
        self._bases: dict[int, Content] = {}

    def of_row(self, connection: Connection, text: str, base_id: int | None) -> Content:
        if base_id is None:
            return Content(text)
        if base_id not in self._bases:
            query = select(StoredInstance.content).where(StoredInstance.id == base_id)
            self._bases = {base_id: Content(connection.execute(query).scalar_one())}
        return Content(text, self._bases[base_id])

    def of_jobs(self, connection: Connection, jobs: Collection[int]) -> dict[int, Content]:
        query = select(Job.id, StoredInstance.content, StoredInstance.base_id).join(StoredInstance)
        rows = connection.execute(query.where(Job.id.in_(jobs)).order_by(Job.id)).all()
        return {job: self.of_row(connection, text, base_id) for job, text, base_id in rows}


def load_instance(connection: Connection, job: int) -> "Instance":
    """Return a job's instance as it was submitted."""
    query = select(Job.name, Job.instance_metadata).where(Job.id == job)
    row = connection.execute(query).first() if 0 < job <= LARGEST_ID else None
    if row is None:
        raise InputError(f"there is no job {job}")
    content = Contents().of_jobs(connection, [job])[job]
    return decode(content, *row, load_ids(connection, [job]).get(job))


def list_column(table: Any, name: str) -> ColumnElement[Any]:
    """Return a list of a result or a checkpoint, or that of the base answer which it patches."""
    inherited = select(getattr(BaseAnswer, name)).where(BaseAnswer.digest == table.base_answer)
    return func.coalesce(inherited.scalar_subquery(), getattr(table, name))


def list_columns(table: Any) -> list[ColumnElement[Any]]:
    """Return the arguments of ``AnswerLists``."""
    columns = *(list_column(table, name) for name in ANSWER_LISTS), table.changes
    return [type_coerce(column, Text).label(None) for column in columns]
