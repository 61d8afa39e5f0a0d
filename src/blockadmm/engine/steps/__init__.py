"""One block's step: the smooth part, the prox, and Bregman distances."""
