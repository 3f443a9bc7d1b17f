"""Starts astropy and reads every pixel of the FITS files that it is given."""
import sys

from astropy.io import fits

for path in sys.argv[1:]:
    fits.getdata(path).sum()
