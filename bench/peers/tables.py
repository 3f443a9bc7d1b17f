"""Writes a catalogue of a million rows, or times the reading of one: tables.py write|read PATH."""

import json
import sys
import time

import numpy as np

action, path = sys.argv[1:]
is_parquet = path.endswith(".parquet")
if is_parquet:
    import pyarrow
    import pyarrow.parquet as parquet
else:
    from astropy.table import Table

if action == "write":
    random = np.random.default_rng(5)
    rows = 1_000_000
    columns = {
        "id": np.arange(rows, dtype="int32"),
        "name": np.char.add("S", np.arange(rows).astype("U7")),
        "ra": random.uniform(0, 360, rows).round(8),
        "dec": random.uniform(-90, 90, rows).round(8),
        "mag": random.uniform(10, 22, rows).round(4),
        "mag_err": random.uniform(0, 0.2, rows).round(4),
    }
    parquet.write_table(pyarrow.table(columns), path) if is_parquet else Table(columns).write(path)
    print("{}")
else:
    if is_parquet:
        # pyarrow imports several modules, and pandas if it can, on its first read. That is start-up.
        buffer = pyarrow.BufferOutputStream()
        parquet.write_table(pyarrow.table({"mag": [1.0]}), buffer)
        np.asarray(parquet.read_table(pyarrow.BufferReader(buffer.getvalue()))["mag"])
    start = time.process_time()
    table = parquet.read_table(path) if is_parquet else Table.read(path)
    total = float(np.sum(np.asarray(table["mag"])))
    print(json.dumps({"seconds": time.process_time() - start, "total": total}))
