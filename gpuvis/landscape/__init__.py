"""The landscape workspace."""
