"""Maps. Each format gives a ``Layer`` of features, which ``layers`` turns into a network.

pyproj, shapely and pyogrio are slow to load, so nothing here is imported before a map needs it.
"""
