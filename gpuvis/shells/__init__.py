"""The three ways to show a workspace: a browser page, a VTK window and a figure file."""
