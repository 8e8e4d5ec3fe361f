"""The whole study of a model on one self-contained page."""
