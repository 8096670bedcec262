"""The panels of the modules workspace."""
