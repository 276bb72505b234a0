"""Nodal prices (节点电价), from a dispatch."""
