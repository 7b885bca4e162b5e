"""The subtours, longer chains and cuts that the program has at present. Idle ones are dropped."""

import numpy as np

from ...numeric.arrays import Flags, Values
from .arcs import Subtours
from .chains import Chains, chain_keys, joined
from .cuts import Cut, packed
from .program import Program, Rows


class RowPool:
    """Each ``add`` tells whether any row was new."""

    def __init__(self) -> None:
        self.rows = Rows()
        self._subtours_idle = self._chains_idle = self._cuts_idle = np.zeros(0, np.int64)

    def age(self, program: Program, slack_rows: Flags, patience: int) -> None:
        """``program`` was written with these rows, and the claims' chains before the others."""
        subtours, chains, cuts = self.rows

        def aged(idle: Values, stop: int) -> tuple[Values, Values]:
            idle = (idle + 1) * slack_rows[stop - len(idle) : stop]
            kept = np.flatnonzero(idle <= patience)
            return idle[kept], kept

        if len(subtours.keys):
            self._subtours_idle, kept = aged(self._subtours_idle, program.first_chain)
            subtours = subtours.chosen(kept)
        self._chains_idle, kept = aged(self._chains_idle, program.first_cut)
        chains = chains.chosen(kept)
        self._cuts_idle, kept = aged(self._cuts_idle, len(slack_rows))
        if len(kept) < len(cuts.keys):
            cuts = packed([cuts.each[cut] for cut in kept])
        self.rows = Rows(subtours, chains, cuts)

    def add_subtours(self, subtours: Subtours) -> bool:
        keys, firsts = np.unique(subtours.keys, return_index=True)
        new = firsts[~np.isin(keys, self.rows.subtours.keys)]
        self.rows = self.rows._replace(subtours=self.rows.subtours.extended(subtours.chosen(new)))
        self._subtours_idle = np.pad(self._subtours_idle, (0, len(new)))
        return len(new) > 0

    def add_chains(self, chains: Chains) -> bool:
        if not len(chains.levels):
            return False
        new = np.flatnonzero(~np.isin(chain_keys(chains), chain_keys(self.rows.chains)))
        self.rows = self.rows._replace(chains=joined(self.rows.chains, chains.chosen(new)))
        self._chains_idle = np.pad(self._chains_idle, (0, len(new)))
        return len(new) > 0

    def add_cuts(self, cuts: list[Cut]) -> bool:
        known = set(self.rows.cuts.keys.tolist())
        new = list({cut.key: cut for cut in cuts if cut.key not in known}.values())
        self.rows = self.rows._replace(cuts=packed([*self.rows.cuts.each, *new]))
        self._cuts_idle = np.pad(self._cuts_idle, (0, len(new)))
        return len(new) > 0
