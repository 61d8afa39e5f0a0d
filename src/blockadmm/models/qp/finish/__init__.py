"""Newton steps that finish what ADMM began."""
