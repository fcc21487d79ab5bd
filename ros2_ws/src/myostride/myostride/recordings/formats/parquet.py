"""Parquet tables, which are read like a table of text with the same headings."""

from pathlib import Path
from typing import Any

import numpy as np

from myostride.errors import InputError, require
from myostride.input_limits import MAX_FILE_BYTES, MIB, check_shape
from myostride.recordings.formats.delimited import from_columns, names_time
from myostride.recordings.meaning.mapping import ChannelMap, listed
from myostride.recordings.meaning.units import si_scale, split_unit
from myostride.recordings.model import Recording
from myostride.recordings.tables.columns import Columns
from myostride.recordings.tables.headings import ColumnHeading

_PANDAS_INDEX = "__index_level_0__"


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read the columns of numbers, times and text. Nested ones are left out."""
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    with path.open("rb") as source:
        about = parquet.read_metadata(source)
        groups = [about.row_group(index) for index in range(about.num_row_groups)]
        check_shape(path, about.num_columns, sum(g.num_rows for g in groups) * about.num_columns)
        parts = (g.column(index) for g in groups for index in range(about.num_columns))
        if sum(part.total_uncompressed_size for part in parts) > MAX_FILE_BYTES:
            raise InputError(f"{path}: unpacks to over the limit of {MAX_FILE_BYTES // MIB} MiB")
        schema = about.schema.to_arrow_schema()
        flat = [field.name for field in schema if _is_flat(arrow.types, field.type)]
        # As dictionaries, a long text that is repeated on every row takes its room only once.
        file = parquet.ParquetFile(source, metadata=about, read_dictionary=flat)
        data = file.read(flat, use_threads=False)
    if not data.num_rows or not flat:
        raise InputError(f"{path}: no rows of numbers in it")
    # pandas stores its index last, and a time serves the columns to its right.
    indices = (schema.pandas_metadata or {}).get("index_columns", [])
    columns = sorted(
        zip(data.column_names, data.columns, strict=True), key=lambda c: c[0] not in indices
    )
    values = np.full((data.num_rows, len(columns)), np.nan, order="F")
    texts, headings = {}, []
    timed = bool(mapping.time) or any(names_time(ColumnHeading(*split_unit(n))) for n in flat)
    for index, (name, column) in enumerate(columns):
        heading = ColumnHeading(*split_unit("" if name == _PANDAS_INDEX else name))
        if arrow.types.is_dictionary(column.type):
            texts[index] = [text for chunk in column.chunks for text in _texts(chunk)]
        elif arrow.types.is_temporal(column.type):
            ticks = column.cast(f"int{column.type.bit_width}").to_numpy()
            values[:, index] = ticks * si_scale(column.type.unit)[1]
            rises = np.nanmax(values[:, index], initial=-np.inf) > values[0, index]
            heading = ColumnHeading("time" if rises and not timed else name, "s")
            timed = timed or rises
        else:
            values[:, index] = column.cast("float64", safe=False).to_numpy()
        headings.append(heading)
    values[np.isinf(values)] = np.nan
    left_out = [name for name in schema.names if name not in flat]
    notes = (f"Columns that are no series of numbers: {listed(left_out)}.",) if left_out else ()
    table = Columns((), ",", values, texts, np.arange(1, len(values) + 1), notes)
    return from_columns(path, "Parquet", table, headings, mapping)


def _is_flat(types: Any, kind: Any) -> bool:
    kind = kind.value_type if types.is_dictionary(kind) else kind
    tests = "integer floating decimal boolean timestamp duration time string large_string"
    return any(getattr(types, f"is_{test}")(kind) for test in tests.split())


def _texts(chunk: Any) -> list[str]:
    words = [str(word).strip() for word in chunk.dictionary.to_pylist()]
    return ["" if code is None else words[code] for code in chunk.indices.to_pylist()]
