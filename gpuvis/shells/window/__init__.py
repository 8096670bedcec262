"""The local VTK window, with its own toolbar and control panel.

Start with `window`.
"""
