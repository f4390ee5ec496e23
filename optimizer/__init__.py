"""Genes, genomes and search algorithms. Knows nothing of insurance."""
