"""Have GDAL store a cube in other ways: translate.py SOURCE [TARGET 'gdal_translate options']..."""

import sys

from osgeo import gdal

gdal.UseExceptions()
for target, options in zip(sys.argv[2::2], sys.argv[3::2]):
    gdal.Translate(target, sys.argv[1], options=options)
