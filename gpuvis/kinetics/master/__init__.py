"""The chemical master equation, over time and at steady state.

Start with `equation`; `states` lists the state space, and `chain` moves probability through it.
"""
