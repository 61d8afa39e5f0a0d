"""The linear systems of a program: their factors, and the kernels that use them."""
