"""Stacks of frames that stay in the files that hold them."""
