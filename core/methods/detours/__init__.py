"""An exact method for large sparse networks of any width. docs/detours.md has the proofs.

A bound rests on ``clusters`` (Kruskal's steps), ``options``, ``hops`` and ``pool`` (each orphan's
detours), ``chains``, ``arcs``, ``cuts`` and ``cycles`` (the rows), ``program``, ``bounding``
(its dual bound), ``branching`` and ``search``. ``record`` and ``exporting`` make it a certificate.

The rest only looks for good multipliers and prices: ``relaxation`` (the rounds) with ``stopping``,
``tuning``, ``columns`` and ``rows``; ``solving`` and ``usage`` (a program's solution);
``conflicts`` and ``flows`` (broken rows); ``charges``, ``ascent`` and ``charging`` (the dual);
``witness`` and ``rounding`` (prices); ``probing`` (where to branch).
"""
