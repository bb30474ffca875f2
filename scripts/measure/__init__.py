"""What benchmark.py and reproduce_paper.py are made of."""
