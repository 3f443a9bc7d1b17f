"""The usual photutils recipe: background, star finder, three apertures. Arguments: a FITS image, an ECSV file to write."""
import sys

import numpy as np
from astropy.io import fits
from photutils.aperture import CircularAperture, aperture_photometry
from photutils.background import Background2D
from photutils.detection import DAOStarFinder

image = fits.getdata(sys.argv[1]).astype(np.float32)
background = Background2D(image, 64, filter_size=3)
subtracted = image - background.background
# This threshold, on the fitted peak, reaches about as deep as ours.
stars = DAOStarFinder(threshold=4.2 * background.background_rms_median, fwhm=3)(subtracted)
positions = np.transpose([stars["xcentroid"], stars["ycentroid"]])
apertures = [CircularAperture(positions, radius) for radius in (3, 6, 12)]
aperture_photometry(subtracted, apertures).write(sys.argv[2], format="ascii.ecsv", overwrite=True)
