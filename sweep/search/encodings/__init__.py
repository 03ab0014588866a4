"""The encodings, by the name that a spec uses. A new one takes a file and a line here."""

from sweep.search.encodings import cayley, characteristic_vector, edge_sets, link_node_biased, netkeys
from sweep.search.encodings.base import Encoding

ENCODINGS: dict[str, Encoding] = {
    "edge-set": edge_sets.ENCODING,
    "netkey": netkeys.ENCODING,
    "pruefer": cayley.PRUEFER,
    "blob": cayley.BLOB,
    "dandelion": cayley.DANDELION,
    "happy": cayley.HAPPY,
    "link-node-biased": link_node_biased.ENCODING,
    "characteristic-vector": characteristic_vector.ENCODING,
}
