"""The command line. Heavy imports wait until a command needs them.

Start with `main`; each command is a module here.
"""
