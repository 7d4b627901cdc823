"""Runs first in every process that a test starts. Collecting garbage less often saves a third of its start-up time."""

import gc

gc.set_threshold(50_000)
