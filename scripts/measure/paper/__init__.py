"""The experiments of reproduce_paper.py."""
