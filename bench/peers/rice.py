"""Rice-compresses a FITS frame with astropy, and times astropy's reading of the result."""

import json
import statistics
import sys
import time

from astropy.io import fits

plain, packed, stride = sys.argv[1], sys.argv[2], int(sys.argv[3])
fits.CompImageHDU(fits.getdata(plain), compression_type="RICE_1", quantize_method=1).writeto(packed)

times = []
for _ in range(7):
    start = time.perf_counter()
    pixels = fits.getdata(packed)
    times.append(time.perf_counter() - start)

print(json.dumps({"seconds": statistics.median(times), "sample": pixels.ravel()[::stride].tolist()}))
