"""The rows of the program, and the bounds that any multipliers on them give."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

from stackmst.core.methods.detours import relaxation
from stackmst.core.methods.detours.arcs import arcs_of
from stackmst.core.methods.detours.bounding import Multipliers, proved_bound
from stackmst.core.methods.detours.chains import Chains
from stackmst.core.methods.detours.charging import Charging
from stackmst.core.methods.detours.conflicts import Effort, broken_chains
from stackmst.core.methods.detours.cuts import packed
from stackmst.core.methods.detours.cycles import loss_factors
from stackmst.core.methods.detours.flows import broken_subtours
from stackmst.core.methods.detours.options import CLUSTER, FIRST_MEMBER, JOINED, MEMBER_STOP, ORPHAN
from stackmst.core.methods.detours.pairs import unpack_pairs
from stackmst.core.methods.detours.pool import Pool
from stackmst.core.methods.detours.program import Rows, full_program
from stackmst.core.methods.detours.usage import usage_of_choices
from stackmst.core.methods.lp.matrix import starts_of
from support.detours import mid_sized_game, searched
from support.games import ample_budget, blocks_of, largest_block


def true_losses(pool, choices, pairs):
    """z by its definition, with networkx: is the cluster joined to an elder one at that level?"""
    nodes, members, ends = pool.options.nodes, pool.options.members, pool.clusters.ends
    for cluster, level in zip(*unpack_pairs(pairs), strict=True):
        graph = nx.Graph([(cluster, cluster)])
        for node in choices[choices >= pool.orphan_count]:
            own = members[nodes[node, FIRST_MEMBER] : nodes[node, MEMBER_STOP]]
            own = own[(own[:, JOINED] <= level) & (level < ends[own[:, CLUSTER]])]
            nx.add_path(graph, own[:, CLUSTER])
        yield max(nx.node_connected_component(graph, cluster)) > cluster


def cuts_found(monkeypatch, count, **settings):
    """Yield each solution in which cuts were found, and its program with just those cuts."""
    found, original = [], relaxation.broken_cuts

    def broken_cuts(pool, program, solution, *rest):
        if cuts := original(pool, program, solution, *rest):
            found.append((pool, program, solution.copy(), packed(cuts)))
        return cuts

    monkeypatch.setattr(relaxation, "broken_cuts", broken_cuts)
    for seed in range(count):
        searched(
            largest_block("grid", size=60, width=4, blue_share=0, costs=10, seed=seed, **settings)
        )
    assert len(found) > 5
    assert {cut.recipe.modulus for *_, cuts in found for cut in cuts.each} == {2, 3}
    for pool, old, solution, cuts in found:
        edges = np.isin(np.arange(len(pool.edge_costs)), old.arcs >> 1) if pool.has_tree else None
        program = full_program(pool, old.nodes, edges, old.rows._replace(cuts=cuts))
        fractions, losses, arcs = np.split(solution, [len(old.nodes), old.first_arc])
        losses = losses[old.losses.searchsorted(program.losses)]
        yield pool, program, np.concatenate((fractions, losses, arcs))


def test_cuts_are_broken_when_found_and_hold_for_whole_solutions(monkeypatch):
    rng = np.random.default_rng(0)
    for pool, program, solution in cuts_found(monkeypatch, 30):
        assert (program.matrix.slacks(solution)[program.first_cut :] < -0.3).all()
        fractions = solution[: len(program.nodes)]
        for _ in range(10):  # near the solution, where the cuts are tight
            scores = rng.random(len(fractions)) + 0.7 * (fractions > 0)
            chosen = [a + scores[a:b].argmax() for a, b in itertools.pairwise(program.node_starts)]
            losses = list(true_losses(pool, program.nodes[chosen], program.losses))
            whole = np.append(np.isin(np.arange(len(fractions)), chosen), losses)
            assert (program.matrix.slacks(whole) >= 0).all()


def test_cuts_with_arcs_are_broken_when_found(monkeypatch):
    """That they hold is the checker's finding, in ``searched``."""
    with_arcs = 0
    for _, program, solution in cuts_found(monkeypatch, 20, operating_cost="10%-60%"):
        assert (program.matrix.slacks(solution)[program.first_cut :] < -0.3).all()
        with_arcs += len(program.rows.cuts.arc_rows.columns) > 0
    assert with_arcs > 5


@pytest.mark.parametrize("modulus", [2, 3, 5])
def test_a_clusters_factors_in_a_cut_are_those_of_their_definition(modulus):
    for covered in itertools.product(range(4), repeat=3):
        for offset in range(modulus):
            factors = loss_factors(np.array(covered), offset, modulus)
            for lost in range(4):  # at that many of its highest levels
                assert -sum(factors[:lost]) == math.floor((offset - sum(covered[:lost])) / modulus)


def test_subtours_are_found_if_and_only_if_some_set_lacks_a_unit_of_flow():
    rng, outcomes = np.random.default_rng(0), set()
    block = largest_block("planar", size=14, blue_share=0)
    arcs, count = arcs_of(block, root=0), len(block.red_ends) + 1
    ends = arcs.heads.reshape(-1, 2).tolist()
    for trial in range(100):
        fractions = np.zeros(len(arcs.heads))
        for _ in range(3):  # trees, of which every other trial turns a few arcs aside
            graph = nx.MultiGraph(
                (*each, {"weight": rng.random(), "edge": edge}) for edge, each in enumerate(ends)
            )
            tree = nx.minimum_spanning_tree(graph)
            for parent, child in nx.bfs_edges(tree, 0):
                (edge,) = (data["edge"] for data in tree[parent][child].values())
                arc = 2 * edge + ends[edge].index(child)
                if trial % 2 and rng.random() < 0.2:
                    arc = rng.choice(np.flatnonzero(arcs.heads == child))
                fractions[arc] += 1 / 3
        network = nx.DiGraph()
        network.add_nodes_from(range(count))
        for arc in np.flatnonzero(fractions):
            way = int(arcs.heads[arc ^ 1]), int(arcs.heads[arc])
            thirds = network.get_edge_data(*way, {"capacity": 0})["capacity"]
            network.add_edge(*way, capacity=thirds + round(3 * fractions[arc]))
        is_short = any(nx.maximum_flow_value(network, 0, each) < 3 for each in range(1, count))
        found = broken_subtours(arcs, fractions, 1e-3, count, ample_budget())
        assert (len(found.keys) > 0) == is_short
        assert (found.rows.slacks(fractions) < -0.3).all()
        outcomes.add(is_short)
    assert outcomes == {False, True}


@pytest.mark.parametrize("for_profit", [False, True])
def test_no_chains_and_no_duals_certify_less_than_the_optimum(for_profit):
    rng = np.random.default_rng(0)
    for seed in range(40):
        blocks = blocks_of(mid_sized_game(seed, for_profit))
        block = max(blocks, key=lambda block: len(block.blue_ends))
        pool, optimum = Pool(block, 10**9), searched(block).profit
        if not pool.orphan_count:
            continue
        levels, links = rng.integers(1, len(block.values), 30).astype(np.int32), []
        for level in levels:
            alive = np.flatnonzero(pool.clusters.ends[:-1] > level)
            chosen = rng.permutation(alive)[: rng.integers(1, 4)]
            links.append(np.roll(chosen, -chosen.argmax()) if len(chosen) else chosen)
        lengths = np.array([len(each) for each in links])
        clusters = np.concatenate(links).astype(np.int32)
        orphans = rng.integers(pool.orphan_count, size=len(clusters)).astype(np.int32)
        chains = Chains(levels[lengths > 0], starts_of(lengths[lengths > 0]), clusters, orphans)
        purchases = np.arange(pool.orphan_count, dtype=np.int32)
        for size in 0.01, 0.3:
            duals = rng.random(len(chains.levels)) * size * block.values[-1] * 2**pool.bits
            given = Multipliers(Rows(chains=chains), on_chains=duals.astype(np.int64))
            charging = Charging(pool, purchases, given, purchases)
            assert charging.complete(10**6, ample_budget())
            proof = charging.proof()
            assert proved_bound(pool, proof) >= optimum
            unit = 1 << pool.bits  # too much, as a wrong ascent might give
            wrong = proof._replace(worths=proof.worths + unit, entry_costs=proof.entry_costs + unit)
            assert proved_bound(pool, wrong) >= optimum


def test_a_whole_choice_breaks_a_chain_until_it_has_its_true_loss():
    rng, effort, raised = np.random.default_rng(0), Effort(0.5, 200, 10_000), 0
    for seed in range(60):
        pool = Pool(largest_block("planar", size=50, blue_share=0, costs=10, seed=seed), 10**9)
        for _ in range(4):
            pool.extend(np.arange(pool.size, dtype=np.int32))
        wholes = rng.permutation(np.flatnonzero(pool.are_whole(np.arange(pool.size))))
        choices = np.arange(pool.orphan_count, dtype=np.int32)
        choices[pool.options.nodes[wholes, ORPHAN]] = wholes
        ends = pool.clusters.ends[:-1]
        pairs = [(v << 32) + level for v, end in enumerate(ends) for level in range(1, end)]
        pairs = np.array(pairs, np.int64)
        truth = np.fromiter(true_losses(pool, choices, pairs), bool)
        clusters, levels = unpack_pairs(pairs)
        starts = starts_of(np.bincount(clusters, minlength=len(ends) + 1))
        claimed = usage_of_choices(pool, choices)
        first_claims = [
            claimed.loss_levels[a:b].min(initial=99)
            for a, b in itertools.pairwise(claimed.loss_starts)
        ]
        lost = levels >= np.array(first_claims)[clusters]
        while True:
            usage = claimed._replace(loss_starts=starts, loss_levels=levels, losses=lost * 1.0)
            chains = broken_chains(pool.clusters, pool.options, usage, effort, ample_budget())
            if not len(chains.levels):
                break
            for eldest, level in zip(
                chains.clusters[chains.starts[:-1]], chains.levels, strict=True
            ):
                lost |= (clusters == eldest) & (levels >= level)
                raised += 1
        assert (lost == truth).all(), seed
    assert raised > 20
