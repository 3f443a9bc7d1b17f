"""Prints, as JSON, what astropy reads from each FITS or ECSV file named: sums of images and columns, units and metadata."""
import json
import sys

import numpy as np
from astropy.io import fits
from astropy.table import Table


def total(values):
    values = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    return float(np.abs(values[np.isfinite(values)]).sum())


def describe(table):
    numeric = [column for column in table.itercols() if column.dtype.kind in "iuf"]
    return {
        "names": table.colnames,
        "sums": {column.name: total(column) for column in numeric},
        "withUnits": [column.name for column in table.itercols() if column.unit is not None],
    }


def read(path):
    if path.endswith(".ecsv"):
        table = Table.read(path)
        return [{**describe(table), "meta": list(table.meta)}]
    with fits.open(path, checksum=True) as hdus:
        return [
            describe(Table.read(hdu)) if type(hdu) is fits.BinTableHDU else {"sums": {"pixels": total(hdu.data)}}
            for hdu in hdus
            if hdu.data is not None
        ]


print(json.dumps([read(path) for path in sys.argv[1:]]))
