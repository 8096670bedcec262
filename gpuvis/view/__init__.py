"""What all workspaces are made of: settings, panels, input, the 2D canvas and the 3D scene.

Start with `workspace`, then `settings` and `panel`.
"""
