"""The `ssatrend` command: a layer over pandas and the library. Problems are raised as ValueError."""
