"""From an SBML model to a reaction network, and from that to the master equation or a Gillespie run."""
