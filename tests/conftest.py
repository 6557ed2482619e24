import gc

# As in a worker: with its defaults, the collector keeps rescanning SymPy's caches.
gc.set_threshold(50_000, 20, 100)
