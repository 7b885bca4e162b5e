"""The dynamic program for blocks of bounded treewidth.

From the bottom up: ``lanes`` (vector instructions), ``states`` (what a table holds), ``joining``
and ``pruning`` (one step), ``plan`` (the tree of steps), ``sweeps`` (all steps), ``intervals``
(price refinement) and ``program`` (the rounds).
"""
