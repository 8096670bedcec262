"""Orders of genes and experiments that keep modules in few pieces."""
