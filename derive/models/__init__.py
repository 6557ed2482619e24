"""Statistical models: laws, sampling schemes, priors and the catalogue."""
