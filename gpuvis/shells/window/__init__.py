"""The local VTK window."""
