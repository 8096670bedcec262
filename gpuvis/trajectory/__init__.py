"""The trajectory workspace."""
