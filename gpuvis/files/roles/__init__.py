"""Column roles: how every workspace reads a table that has no format of its own.

Start with `model`. `kinds` says what a column looks like, a workspace's `Scheme` proposes roles
from that, the user's rules overrule it, and `doubts` asks where the result is unsafe. `joining`
and `reshaping` then work by role.
"""
