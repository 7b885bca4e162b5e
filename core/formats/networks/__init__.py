"""The formats of engineers: power grids, water mains and roads."""
