"""The formats that tools write, one short module each, recognised by signature.

Start with `registry`, and `head` for what a signature may look at. Any module here that holds a
`Format` is found by itself, so it imports what is slow to load only when it reads.
"""
