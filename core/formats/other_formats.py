"""Well-known formats that are not read: how to recognise each, and how to get its network in."""

import re
from typing import NamedTuple

from ..attributes.messages import ForeignFileError


class _Format(NamedTuple):
    name: str
    advice: str

    def refusal(self) -> ForeignFileError:
        return ForeignFileError(f"this is {self.name}, which is not read; {self.advice}")


def _through_networkx(reader: str) -> str:
    return (
        "save it as GraphML, as with "
        f"networkx.write_graphml(networkx.{reader}(FILE), 'network.graphml')"
    )


_AS_GEOJSON = "save its lines as GeoJSON, in QGIS or with 'ogr2ogr lines.geojson FILE'"
_UNPACK = "unpack it first, or pack it with gzip, bz2, xz or zip"
_SIF = _Format(
    "Cytoscape's SIF",
    "put the header 'source interaction target' above it and name it .txt, or export GraphML",
)
_SNDLIB = _Format(
    "SNDlib's format",
    "save its links as a table source,target,cost; "
    "'stackmst generate backbone --network sndlib/NAME' has the published networks",
)
_BY_BYTES = {
    rb"\xd0\xcf\x11\xe0": _Format("an xls or password-protected workbook", "save it as xlsx"),
    rb"PK.{28}mimetypeapplication/vnd.oasis": _Format("OpenDocument", "save it as xlsx"),
    rb"MATLAB \d\.\d MAT-file": _Format("a MAT-file", "save it with MATPOWER's savecase as .m"),
    rb"\x28\xb5\x2f\xfd": _Format("zstd", _UNPACK),
    rb"7z\xbc\xaf": _Format("a 7z archive", _UNPACK),
    rb"Rar!\x1a": _Format("a rar archive", _UNPACK),
    rb".{257}ustar(?:\x00|  \x00)": _Format("a tar archive", "unpack it, and name the folder"),
}
_XML_START = r"(?:\s*+<[?!](?:--.*?--|[^>]*+)>)*+\s*+<"
_BY_TEXT = {
    r"(?:\s*+%[^\n]*+)*+\s*+\*(?i:vertices|network)\s": _Format(
        "Pajek's format", _through_networkx("read_pajek")
    ),
    r"(?:\s*+(?://[^\n]*+|#[^\n]*+|/\*.*?\*/))*+\s*+(?i:(?:strict\s+)?(?:di)?graph)"
    r'\s*+(?:"[^"]*+"|\w*+)\s*+\{': _Format(
        "Graphviz's DOT", "save it as GML, as with 'gv2gml FILE > network.gml'"
    ),
    rf"{_XML_START}gexf\b": _Format("Gephi's GEXF", _through_networkx("read_gexf")),
    rf"\s*+\?SNDlib|{_XML_START}network[^>]*sndlib": _SNDLIB,
    rf"{_XML_START}kml\b": _Format("KML", _AS_GEOJSON),
    rf"{_XML_START}osm\b": _Format("OpenStreetMap's XML", "save it as GraphML with OSMnx"),
    r"\s*+NAME\s*+:.*?\nEDGE_WEIGHT_TYPE\s*+:": _Format(
        "TSPLIB's format", "save its distances as a matrix with labelled rows and columns"
    ),
    r'\s*+\{\s*+"type"\s*+:\s*+"Topology"': _Format("TopoJSON", _AS_GEOJSON),
    r'\s*+\{.{0,200}?"_class"\s*+:\s*+"pandapowerNet"': _Format(
        "pandapower's JSON",
        "save it as GraphML, as with networkx.write_graphml(pandapower.topology.create_nxgraph("
        "pandapower.from_json(FILE)), 'network.graphml')",
    ),
}


def refuse_by_bytes(head: bytes) -> None:
    for sign, format in _BY_BYTES.items():
        if re.match(sign, head, re.DOTALL):
            raise format.refusal()


def refuse_by_text(start: str, suffix: str) -> None:
    for sign, format in _BY_TEXT.items():
        if re.match(sign, start, re.DOTALL):
            raise format.refusal()
    if suffix == ".sif":
        raise sif_refusal()


def sif_refusal() -> ForeignFileError:
    return _SIF.refusal()
