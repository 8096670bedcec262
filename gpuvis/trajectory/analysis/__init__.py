"""Series at all scales, their heterogeneity, and the places worth a look.

Start with `scales`, then `bands` and `places`; for many runs, with `ensemble`.
"""
