"""The service's figures as Prometheus reads them. No label holds a name of anyone's making."""

import math
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric

from ..db.database import Database
from ..db.queries.load import RECENT_JOBS, measure_load
from ..db.queries.records import snapshot

_QUANTILES = 0.5, 0.9, 0.99, 1.0


def service_metrics(database: Database) -> list[Metric]:
    with snapshot(database) as connection:
        load = measure_load(connection)
    jobs = GaugeMetricFamily("stackmst_jobs", "Stored jobs, by state.", labels=["state"])
    for state, count in load.jobs.items():
        jobs.add_metric([state.value], count)
    return [
        jobs,
        gauge("oldest_wait_seconds", "Age of the oldest queued job, or 0.", load.oldest_wait),
        gauge(
            "queued_work_seconds", "Most time that the queued jobs may take.", load.queued_seconds
        ),
        gauge("slots_wanted", "Slots that could be busy now.", load.slots_wanted),
        gauge("workers", "Workers that are alive.", load.workers),
        gauge("slots", "Slots of the workers that are alive.", load.slots),
        gauge("busy_slots", "Slots that hold jobs.", load.busy_slots),
        _solve_times(load.recent_seconds),
        gauge("lost_attempts", "Lost attempts of the stored jobs.", load.lost_attempts),
    ]


def gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"stackmst_{name}", meaning, value)


def exposition(metrics: Iterable[Metric]) -> str:
    collector: Any = SimpleNamespace(collect=lambda: metrics)
    return generate_latest(collector).decode()


def _solve_times(rising: list[float]) -> Metric:
    meaning = f"Solve times among the last {RECENT_JOBS} jobs to end."
    summary = Metric("stackmst_solve_seconds", meaning, "summary")
    for share in _QUANTILES:
        seconds = rising[math.ceil(share * len(rising)) - 1] if rising else math.nan
        summary.add_sample(summary.name, {"quantile": f"{share:g}"}, seconds)
    return summary
