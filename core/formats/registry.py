"""Which module reads or writes each format. They load on first use, as some libraries are slow.

A reader is ``read(source, format, options)``, and yields a raw graph or a fault for each network.
A writer is ``write(instance, format)``, and returns bytes or yields pieces of text.
"""

from importlib import import_module
from types import ModuleType

from .options import FileFormat, InputFormat, ReadOnlyFormat

_MODULES: dict[InputFormat, str] = {
    FileFormat.JSON: "graphs.node_link",
    FileFormat.JSONL: "graphs.node_link",
    FileFormat.CSV: "tables.delimited",
    FileFormat.TSV: "tables.delimited",
    FileFormat.EDGELIST: "tables.delimited",
    FileFormat.XLSX: "tables.workbook",
    FileFormat.PARQUET: "tables.parquet",
    FileFormat.GRAPHML: "graphs.graphml",
    FileFormat.GML: "graphs.gml",
    FileFormat.GR: "graphs.pace",
    FileFormat.GEOJSON: "maps.geojson_writing",
    FileFormat.GPKG: "maps.gdal_writing",
    ReadOnlyFormat.SHAPEFILE: "maps.gdal_files",
    ReadOnlyFormat.MTX: "graphs.matrix_market",
    ReadOnlyFormat.MATPOWER: "networks.matpower",
    ReadOnlyFormat.EPANET: "networks.epanet",
    ReadOnlyFormat.TNTP: "networks.tntp",
}
_OWN_READERS: dict[InputFormat, str] = {
    # All JSON has one reader, since only a value's content tells its form.
    **dict.fromkeys(
        (FileFormat.JSON, FileFormat.JSONL, FileFormat.GEOJSON), "graphs.json_documents"
    ),
    FileFormat.GPKG: "maps.gdal_files",
}


def reader_for(format: InputFormat) -> ModuleType:
    return import_module(f"{__package__}.{_OWN_READERS.get(format, _MODULES[format])}")


def writer_for(format: FileFormat) -> ModuleType:
    return import_module(f"{__package__}.{_MODULES[format]}")
