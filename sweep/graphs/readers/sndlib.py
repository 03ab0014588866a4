"""SNDlib's XML and native text. Their links have no lengths, so weights come from the nodes' coordinates."""

import re
from xml.etree.ElementTree import Element

from sweep.errors import InputError
from sweep.graphs.readers.cells import Row
from sweep.graphs.readers.documents import MOST_NODES, TOO_MANY_NODES, assembled, xml_root
from sweep.graphs.readers.headers import GLOBE, PLANE
from sweep.graphs.readers.networks import AttributedGraph
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source

_LINK_FIELDS = ("capacity", "capacity_cost", "routing_cost", "setup_cost", "module_capacity", "module_cost")
_LIMITS_UNUSED = "its limits on the demands' paths were not used"


def _text(element: Element, tag: str) -> str:
    return (element.findtext(f".//{{*}}{tag}") or "").strip()


def read_xml(source: Source) -> Parsed:
    root = xml_root(source)
    if not (nodes := root.findall(".//{*}nodes/{*}node")):
        raise InputError("is neither GraphML, GEXF nor an SNDlib network: it has no <nodes>")
    source.note("the capacities and costs of its links were not used")
    if root.find(".//{*}admissiblePath") is not None or root.find(".//{*}maxPathLength") is not None:
        source.note(_LIMITS_UNUSED)
    x, y = GLOBE if root.findall(".//{*}nodes")[0].get("coordinatesType") == "geographical" else PLANE
    network = AttributedGraph(
        [(node.get("id"), {x: _text(node, "x"), y: _text(node, "y")}) for node in nodes],
        [(_text(link, "source"), _text(link, "target"), {}) for link in root.iterfind(".//{*}links/{*}link")],
        [
            (_text(demand, "source"), _text(demand, "target"), _text(demand, "demandValue"))
            for demand in root.iterfind(".//{*}demands/{*}demand")
        ],
        weighed_by_places=True,
    )
    return assembled(source, network)


def _sections(source: Source) -> dict[str, list[Row]]:
    """Return the entries of the sections that are used, without their brackets."""
    sections: dict[str, list[Row]] = {"NODES": [], "LINKS": [], "DEMANDS": []}
    section, depth = "", 0
    for line, text in source.content.lines():
        words = re.findall(r"[()]|[^\s()]+", text.partition("#")[0]) if text[0] != "?" else []
        if depth == 1 and section in sections and words not in ([], [")"]):
            if words.count("(") > (2 if section == "LINKS" else 1):
                raise Row(line, words).error(f"each entry of {section} needs a line of its own")
            sections[section].append(Row(line, [word for word in words if word not in "()"]))
            if len(sections["NODES"]) > MOST_NODES:
                raise InputError(TOO_MANY_NODES)
        elif depth and section == "ADMISSIBLE_PATHS" and words not in ([], [")"]):
            source.note(_LIMITS_UNUSED)
        elif not depth and words and words != ["("]:
            section = words[0].upper()
            if section in sections and words[1:2] == ["("] and words[2:] not in ([], [")"]):
                raise Row(line, words).error(f"each entry of {section} needs a line of its own")
        depth += words.count("(") - words.count(")")
        if depth < 0:
            raise Row(line, words).error("a ) closes nothing. Remove the one too many, here or above")
    if depth and section in sections:
        raise InputError(f"ends in the middle of the section {section}")
    return sections


def read_text(source: Source) -> Parsed:
    sections = _sections(source)
    for name, needed in (("LINKS", 3), ("DEMANDS", 5)):
        for row in sections[name]:
            if len(row.cells) < needed:
                raise row.error(f"an entry of {name} has {len(row.cells)} fields, and needs {needed} or more")
    if any(row.cells[5:] not in ([], ["UNLIMITED"]) for row in sections["DEMANDS"]):
        source.note(_LIMITS_UNUSED)
    points = [
        [source.plain_numbers.one(row, cell, negative=True) for cell in row.cells[1:3]]
        for row in sections["NODES"]
    ]
    # Some networks have the pixels of a drawing there.
    on_the_globe = all(abs(point[0]) <= 180 and abs(point[-1]) <= 90 for point in points if point)
    network = AttributedGraph(
        [
            (row.cells[0], dict(zip(GLOBE if on_the_globe else PLANE, point, strict=False)))
            for row, point in zip(sections["NODES"], points, strict=True)
        ],
        [
            (row.cells[1], row.cells[2], dict(zip(_LINK_FIELDS, row.cells[3:], strict=False)))
            for row in sections["LINKS"]
        ],
        [
            (row.cells[1], row.cells[2], source.plain_numbers.one(row, row.cells[4]))
            for row in sections["DEMANDS"]
        ],
        weighed_by_places=not source.reading.column("weight"),
    )
    return assembled(source, network)
