"""How a run is judged: residuals, stalls, certificates, and the papers' stopping rules."""
