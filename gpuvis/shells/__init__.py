"""The three ways to show a workspace: a browser page, a VTK window and a figure file.

Start with `figure`, the simplest. The live shells share `engine` and `frame_scheduler`.
"""
