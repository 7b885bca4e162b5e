"""Pictures of a priced network."""
