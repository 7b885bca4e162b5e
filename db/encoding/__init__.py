"""Instances and answers as the text that is stored.

Nothing here imports SQLAlchemy, so that ``submit`` can read its input while that loads.
"""
