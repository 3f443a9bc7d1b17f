"""Times sep's background, detection and apertures. Arguments: a FITS image, and a file of float64 (x, y) pairs."""
import json
import statistics
import sys
import time

import numpy as np
import sep
from astropy.io import fits


def timed(work):
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def subtract_background():
    model = sep.Background(image, bw=64, bh=64, fw=3, fh=3)
    return model, image - model


image = fits.getdata(sys.argv[1]).astype(np.float32)
x, y = np.fromfile(sys.argv[2]).reshape(-1, 2).T.copy()
sep.set_extract_pixstack(image.size // 4)

aperture_seconds, (sums, _, _) = timed(lambda: sep.sum_circle(image, x, y, 12.0, subpix=0))
background_seconds, (model, subtracted) = timed(subtract_background)
# sep's default filter and deblending, at the usual threshold for them.
detection_seconds, objects = timed(lambda: sep.extract(subtracted, 1.5, err=model.globalrms))

print(json.dumps({
    "apertures": {"seconds": aperture_seconds, "answer": float(sums.sum())},
    "background": {"seconds": background_seconds, "answer": float(model.globalback)},
    "detection": {"seconds": detection_seconds, "answer": len(objects)},
}))
