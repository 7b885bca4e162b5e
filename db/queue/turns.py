"""Whose turn it is, among the batches of the highest priority that wait.

A free slot goes to the owner who has the fewest, and among equals to the one whose last turn is
longest ago. That owner's batches share in the same way. Counting slots keeps long jobs from
collecting them all, and the order of turns shares out a single slot.

``in_line_since`` only guides the search. Whatever it says, every waiting chunk can be claimed.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from sqlalchemy import Connection, bindparam, case, func, select, update
from sqlalchemy.orm import aliased

from ..columns import Moment
from ..database import now
from ..models import Batch, Chunk
from .chunks import claimable

_rival = aliased(Chunk)
_FIRST_RIVAL = (
    select(_rival.id)
    .where(_rival.worker.is_(None), _rival.priority == Chunk.priority)
    .where(_rival.batch_id > Chunk.batch_id)
    .order_by(_rival.batch_id)
    .limit(1)
    .scalar_subquery()
)
_HEAD = (
    select(Chunk.priority, _FIRST_RIVAL)
    .where(*claimable(None))
    .order_by(Chunk.priority.desc(), Chunk.batch_id, Chunk.id)
    .limit(1)
)

# These are no joins, for which PostgreSQL may read all batches if its statistics are stale.
_OWNER = select(Batch.owner).where(Batch.id == Chunk.batch_id).scalar_subquery()
_HOLDERS = select(Chunk.batch_id, _OWNER).where(Chunk.worker.is_not(None))

_IN_LINE = Batch.in_line_since.is_not(None), Batch.priority == bindparam("priority")
_first = select(func.min(Batch.owner).label("name")).where(*_IN_LINE).cte(recursive=True)
_next = select(func.min(Batch.owner)).where(*_IN_LINE, Batch.owner > _first.c.name)
# Each is one step through the index, however many batches an owner has.
_owners = _first.union_all(select(_next.scalar_subquery()).where(_first.c.name.is_not(None)))
_last_turn = select(func.max(Batch.served_at)).where(Batch.owner == _owners.c.name)
_first_wait = select(func.min(Batch.in_line_since)).where(*_IN_LINE, Batch.owner == _owners.c.name)
_OWNERS = (
    select(_owners.c.name)
    .where(_owners.c.name.is_not(None))
    .order_by(_last_turn.scalar_subquery().nulls_first(), _first_wait.scalar_subquery())
)

_own_chunk = select(Chunk.id).where(Chunk.batch_id == Batch.id).limit(1)
_waiting_chunk = _own_chunk.where(*claimable(None), Chunk.priority == Batch.priority)
_BATCHES = (
    select(Batch.id)
    .where(*_IN_LINE, Batch.owner == bindparam("owner"))
    .where(_waiting_chunk.scalar_subquery().is_not(None))
    .order_by(Batch.in_line_since, Batch.id)
    .limit(bindparam("count"))
)

# A row that is locked is being given the same news, so no worker waits for another's commit.
_unlocked = select(Batch.id).with_for_update(key_share=True, skip_locked=True)
_IS_FINISHED = _own_chunk.scalar_subquery().is_(None)
_moment = bindparam("moment", type_=Moment)
_END_TURN = (
    update(Batch)
    .where(Batch.id.in_(_unlocked.where(Batch.id == bindparam("batch")).correlate(None)))
    .values(served_at=_moment, in_line_since=case((~_IS_FINISHED, _moment)))
)


def batches_in_turn(connection: Connection) -> Iterator[tuple[int, int]]:
    """Yield ``(priority, batch)``, the most deserving first. A batch without rivals needs none."""
    priority, rival = connection.execute(_HEAD).first() or (0, None)
    if rival is None:
        return
    holders = connection.execute(_HOLDERS).all()
    of_batch, of_owner = Counter(row[0] for row in holders), Counter(row[1] for row in holders)
    owners = connection.scalars(_OWNERS, {"priority": priority})
    for owner in sorted(owners, key=of_owner.__getitem__):
        # So many include one without a slot, if there is any.
        wanted = {"priority": priority, "owner": owner, "count": of_owner[owner] + 1}
        for batch in sorted(connection.scalars(_BATCHES, wanted), key=of_batch.__getitem__):
            yield priority, batch


def end_turn(connection: Connection, batch: int) -> None:
    """Send a batch and its owner to the back of the line, or out of it if the batch is finished."""
    connection.execute(_END_TURN, {"batch": batch, "moment": now(connection)})


def rejoin(connection: Connection, batch: int, moment: datetime) -> None:
    has_left = Batch.id == batch, Batch.in_line_since.is_(None)
    connection.execute(update(Batch).where(*has_left).values(in_line_since=moment))


def dismiss_finished(connection: Connection) -> None:
    """Take out of the line the batches that ended without a last turn, such as cancelled ones."""
    finished = _unlocked.where(Batch.in_line_since.is_not(None), _IS_FINISHED).correlate(None)
    connection.execute(update(Batch).where(Batch.id.in_(finished)).values(in_line_since=None))
