"""Stop a search at a chosen poll of its budget, so that the machine's speed decides nothing."""

import itertools
from contextlib import contextmanager
from unittest import mock

from stackmst.core.budget import Budget


@contextmanager
def stopping_at_poll(last, stop=None):
    """From that poll on, set ``stop``, or else the flag of each budget that is polled.

    The polls inside kernels do not count, but they see the flag.
    """
    polls, expired = itertools.count(1), Budget.expired

    def poll(budget):
        if next(polls) >= last:
            stop.set() if stop else budget.stop.fill(True)
        return expired(budget)

    with mock.patch.object(Budget, "expired", poll):
        yield
