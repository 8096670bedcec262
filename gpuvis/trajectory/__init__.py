"""Simulation trajectories at every scale, with guidance to where a closer look pays (Luboschik and others, 2012)."""
