"""Follows explanations to their ends."""


def files_behind(node, known=None):
    """The files of all source rows below a node. `known` remembers the numbers that were followed already."""
    known = {} if known is None else known
    if node.identity is not None and node.identity in known:
        return known[node.identity]
    files = {node.file} if node.file and node.row else set()
    known[node.identity] = files.union(*(files_behind(child, known) for child in node.below()))
    return known[node.identity]
