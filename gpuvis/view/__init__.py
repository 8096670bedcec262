"""What all workspaces are made of: settings, panels, input events, the 2D canvas and the 3D scene."""
