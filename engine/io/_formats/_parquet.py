"""GeoParquet."""

import json
from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyarrow.parquet

from engine.errors import InputError
from engine.io import limits
from engine.io._crs import LONLAT
from engine.io._formats._base import CHUNK, Chunk, Format, Reading, from_wkb, numbered
from engine.io._guards import crs_of

_GROUP_MB = 600  # a group of rows is unpacked whole


def _chunks(reading: Reading) -> Iterator[Chunk]:
    path = reading.spec.path
    start = 0
    with path.open("rb") as raw, pyarrow.parquet.ParquetFile(raw, buffer_size=2**20, pre_buffer=False) as file:
        facts = file.metadata
        limits.within(facts.num_rows, limits.FILE_FEATURES, path.name, "features", limits.CUT_FILE)
        largest = max((facts.row_group(n).total_byte_size for n in range(facts.num_row_groups)), default=0)
        limits.within(largest / 2**20, _GROUP_MB, path.name, "MB in one group of rows", limits.CUT_FILE)
        if b"geo" not in (facts.metadata or {}):
            raise InputError(f"{path.name}: this is Parquet with no geometry. Save it as GeoParquet.")
        geo = json.loads(facts.metadata[b"geo"])
        name = geo["primary_column"]
        crs = geo["columns"][name].get("crs", LONLAT.srs)
        encoding = geo["columns"][name]["encoding"].lower()
        reading.crs = crs_of(path.name, json.dumps(crs) if isinstance(crs, dict) else crs)
        plain = [
            column.name
            for column in file.schema_arrow
            if not (pa.types.is_nested(column.type) or column.name in geo["columns"] or column.name.startswith("__"))
        ]
        for batch in file.iter_batches(CHUNK, columns=[name, *plain], use_threads=False):
            if encoding == "wkb":
                geometry = from_wkb(path, np.array(batch[name].to_pylist(), dtype=object))
            else:
                marked = pa.field(name, batch[name].type, metadata={"ARROW:extension:name": f"geoarrow.{encoding}"})
                shapes = pa.table([batch[name]], schema=pa.schema([marked]))
                geometry = np.array(gpd.GeoDataFrame.from_arrow(shapes).geometry)
            table = batch.drop_columns(name).to_pandas(ignore_metadata=True, use_threads=False)
            yield numbered(table.reindex(range(len(geometry))), start), geometry
            start += len(geometry)


PARQUET = Format(_chunks)
