"""Settings that measuring has found to differ between the two games. No bound rests on them."""

from typing import NamedTuple


class Tuning(NamedTuple):
    first_work: int
    least_work: int
    """By how much one orphan's tree of options may grow in a round."""
    work_per_row: float
    first_order_steps: int
    tail: float
    """Once more columns can gain no more than this share of the gap, it is time to branch."""
    stuck: float
    """Rows that gain less of the gap in a round are not worth waiting for."""
    cuts_pay: float
    """The share of the gap that the last cuts must have gained, for more to be sought."""
    most_rows_per_cut: int
    most_cuts_per_row: int
    rough_margin: float
    rough_visits: int
    """By how much a row must be broken after the first-order method, and how far to look."""
    bytes_per_row: int


PLAIN = Tuning(
    first_work=2000,
    least_work=200,
    work_per_row=0.5,
    first_order_steps=200,
    tail=0.1,
    stuck=0.04,
    cuts_pay=0.005,
    most_rows_per_cut=40,
    most_cuts_per_row=2,
    rough_margin=0.05,
    rough_visits=24,
    bytes_per_row=800,
)
WITH_TREE = Tuning(
    first_work=200,
    least_work=100,
    work_per_row=4,
    first_order_steps=120,
    tail=0.3,
    stuck=0.01,
    cuts_pay=0.01,
    most_rows_per_cut=150,
    most_cuts_per_row=4,
    rough_margin=0.12,
    rough_visits=10,
    bytes_per_row=500,
)
