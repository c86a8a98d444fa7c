"""The one ask-and-tell loop, its result, and the calling of metrics."""
