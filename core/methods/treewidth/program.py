"""Rounds of the program, each on finer price intervals, until its bound meets the incumbent."""

import numpy as np

from ...block import Answer, Block
from ...bottlenecks import red_merges
from ...budget import Budget, now
from ...decomposition import Decomposition, links_of
from ...pricing import answer_for, price_levels
from ..local_search import annealed
from .intervals import open_links, sold_in, split_at
from .plan import eliminate_in_order, walk
from .regrouping import regroup
from .sweeps import DONE, EXHAUSTED, blank_tables, bytes_held, sweep, trace

P = dict(down=2000, verbose=0, passes=200, heat=0.5, ls=1.0, every=1)


def solve_treewidth(
    block: Block, budget: Budget, start: Answer, decomposition: Decomposition
) -> Answer:
    best = start
    if best.proved:
        return best
    links, link_blues = links_of(block)
    plan = eliminate_in_order(links, link_blues, decomposition.order, decomposition.width)
    cost = regroup(plan, 8, 0.0, 0, budget)
    cost0 = cost
    passes = int(min(cost / len(links) / 200, 20000))
    if passes > 30:
        cost = regroup(plan, passes, P["heat"], 1, budget)
    joins, spans = walk(plan)
    nodes = len(plan.sizes)
    back = joins[::-1]
    down = (
        np.stack(
            (
                back[:, 1] + nodes,
                back[:, 0] + nodes,
                back[:, 2],
                back[:, 2] + nodes,
                back[:, 0] + nodes,
                back[:, 1],
            ),
            axis=1,
        )
        .reshape(-1, 3)
        .astype(np.int32)
    )
    leaves = np.array([(l, l, 2 * nodes - 1) for l in range(len(links))], np.int32)
    reds = red_merges(len(block.red_ends) + 1, block.red_ends, block.red_levels)
    tables = blank_tables(plan)
    open_links(block, links, link_blues, reds, tables)
    if P["verbose"]:
        print("plan", len(links), cost0 / 1e6, cost / 1e6, np.bincount(plan.sizes))
    rounds = 0
    while not best.proved:
        t0 = now()
        outcome, work = sweep(
            joins,
            plan,
            reds,
            tables,
            best.revenue,
            budget._replace(memory=budget.memory - bytes_held(tables)),
        )
        if outcome == EXHAUSTED:
            return best._replace(bound=best.revenue)
        if outcome != DONE:
            return best
        t1 = now()
        rounds += 1
        sold = sold_in(trace(joins, tables), link_blues, len(block.blue_ends), tables)
        found = answer_for(block, sold, max(best.revenue, int(tables.bests[nodes - 1])))
        best = best.combined(found)
        sweeps = int(P["ls"] * work / len(links))
        if sweeps > 8 and not best.proved:
            best = best.combined(annealed(block, budget, found, sweeps, rounds))
        if best.proved:
            break
        splits = split_at(block, link_blues, price_levels(block, sold), tables)
        t2 = now()
        work2 = 0
        if work > P["down"] and rounds % P["every"] == 0:
            outcome, work2 = sweep(
                np.concatenate((down, leaves)),
                plan,
                reds,
                tables,
                best.revenue,
                budget._replace(memory=budget.memory - bytes_held(tables)),
            )
            if outcome == EXHAUSTED:
                return best._replace(bound=best.revenue)
            if outcome != DONE:
                return best
            tables.changed[:] = True
        if P["verbose"]:
            print(
                rounds,
                best.revenue,
                best.bound,
                "splits",
                splits,
                "max",
                tables.counts[:nodes].max(),
                tables.counts[nodes:].max(),
                "leaf",
                tables.counts[: len(links)].sum(),
                "work",
                work,
                work2,
                f"{t1 - t0:.4f} {t2 - t1:.4f} {now() - t2:.4f}",
            )
    return best
