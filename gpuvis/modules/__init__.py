"""The modules workspace."""
