"""Ways to estimate a cell, all on columns of one size. Held-out cells decide their weights."""
