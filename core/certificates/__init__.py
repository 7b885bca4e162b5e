"""The checker of certificates. docs/certificates.md has the format, and the proof that it follows.

It is plain Python in whole numbers, shares no code with the reductions or the methods, and trusts
nothing in the file. From the bottom up: ``document`` (reading), ``game`` (the reductions),
``steps`` (clusters and options), ``rows`` (the inequalities) and ``checker`` (the cases).
"""
