"""The plugin interfaces, their hooks, and how plugins are found."""
