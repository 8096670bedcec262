"""Reading runs: state tables with probability files or a matrix, wide tables, SBML models and
reduced files.
"""
