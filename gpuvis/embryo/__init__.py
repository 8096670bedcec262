"""The embryo workspace."""
