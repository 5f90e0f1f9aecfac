from edtc_net.schemes.lineage import Lineage


def chain(length):
    nodes = [Lineage(None)]
    for _ in range(length - 1):
        nodes.append(Lineage(nodes[-1]))
    return nodes


def climb(node, level):
    """The ancestor at `level`, and how many nodes were looked at on the way."""
    asked = []
    return node.highest(lambda other: asked.append(other) or other.level >= level), len(asked)


def test_every_ancestor_is_found():
    nodes = chain(70)
    for node in nodes:
        assert [climb(node, level)[0] for level in range(node.level + 1)] == nodes[: node.level + 1]


def test_an_ancestor_is_found_in_logarithmically_many_steps():
    nodes = chain(2**14)
    assert max(climb(nodes[-1], level)[1] for level in range(0, 2**14, 7)) <= 6 * 14
