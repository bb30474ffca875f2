"""The algorithms of He, Zhang, Balzano and Tao. docs/method.md maps their symbols to this code."""
