"""The helper, whose source is sent to each monitor. It keeps to Python 3.8 and the standard library."""
