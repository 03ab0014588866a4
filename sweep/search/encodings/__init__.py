"""The encodings, the default first. A new one takes a file and a line here."""

from sweep.search.encodings import (
    characteristic_vector,
    determinant,
    edge_sets,
    li,
    link_node_biased,
    netdir,
    netkeys,
    weighted,
)
from sweep.search.encodings.codes import (
    blob,
    dandelion,
    deo_micikevicius,
    happy,
    neville_2,
    neville_3,
    pruefer,
)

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
        neville_2.PART,
        neville_3.PART,
        deo_micikevicius.PART,
        determinant.PART,
        netdir.PART,
        li.PART,
        weighted.PART,
    )
}
