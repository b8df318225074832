"""A fictional utility, made from a seed and loaded through the same ways in as a real one."""
