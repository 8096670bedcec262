"""The panels of the trajectory workspace."""
