"""Circuits, given as each node's successor and the number of the first node."""

from fzn_pyprop.model.kinds.declaration import INT, VAR_INTS, Kind


@Kind("pyprop_subcircuit", VAR_INTS, INT)
def subcircuit(successors: tuple[int, ...], first: int) -> bool:
    """The nodes that are not their own successors form one cycle."""
    arcs = {node: successor for node, successor in enumerate(successors, first) if node != successor}
    node = start = next(iter(arcs), first)
    while node in arcs:
        node = arcs.pop(node)
    return node == start and not arcs


@Kind("pyprop_circuit", VAR_INTS, INT)
def circuit(successors: tuple[int, ...], first: int) -> bool:
    """As in MiniZinc's library, a single node is no circuit."""
    return all(node != successor for node, successor in enumerate(successors, first)) and subcircuit(successors, first)
