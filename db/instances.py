"""Read back the instance of a job."""

from sqlalchemy import Connection, select

from ..core.errors import InputError
from ..core.instance import Instance
from .columns import LARGEST_ID
from .edge_ids import load_ids
from .encoding.content import decode
from .models import Job, StoredInstance


def load_instance(connection: Connection, job: int) -> Instance:
    """Return a job's instance as it was submitted."""
    query = select(StoredInstance.content, Job.name, Job.instance_metadata).join(Job)
    row = connection.execute(query.where(Job.id == job)).first() if 0 < job <= LARGEST_ID else None
    if row is None:
        raise InputError(f"there is no job {job}")
    return decode(*row, load_ids(connection, [job]).get(job))
