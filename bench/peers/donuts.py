"""Recentroids donuts with scipy.signal.correlate. Prints their centres and the median CPU time."""
import json
import sys
import time

import numpy as np
from astropy.io import fits
from scipy.signal import correlate

path, side = sys.argv[1], int(sys.argv[2])
with fits.open(path) as hdus:
    image, template = (hdus[name].data.astype(np.float32) for name in ("IMAGE", "TEMPLATE"))
    starts = [(int(x), int(y)) for x, y in hdus["STARTS"].data]


def recentroid(x, y):
    left, bottom = x - side // 2, y - side // 2
    scores = correlate(image[bottom : bottom + side, left : left + side], template)
    row, column = np.unravel_index(scores.argmax(), scores.shape)
    reach = template.shape[0] // 2
    return int(left + column - reach), int(bottom + row - reach)


times = []
for _ in range(5):
    start = time.process_time()
    centres = [recentroid(x, y) for x, y in starts]
    times.append(time.process_time() - start)
print(json.dumps({"seconds": float(np.median(times)), "centres": centres}))
