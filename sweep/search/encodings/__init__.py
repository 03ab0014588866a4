"""The encodings, the default first. A new one takes a file and a line here."""

from sweep.search.encodings import characteristic_vector, edge_sets, link_node_biased, netkeys
from sweep.search.encodings.codes import blob, dandelion, happy, pruefer

ENCODINGS = {
    part.name: part
    for part in (
        edge_sets.PART,
        netkeys.PART,
        pruefer.PART,
        blob.PART,
        dandelion.PART,
        happy.PART,
        link_node_biased.PART,
        characteristic_vector.PART,
    )
}
