"""Seeded families of instances. Start from ``families.generate``."""
