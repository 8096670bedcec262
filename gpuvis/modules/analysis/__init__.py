"""Which modules are shown, how they are laid out, and what is enriched in them.

Start with `derived`, which names each analysis and the settings that it reads.
"""
