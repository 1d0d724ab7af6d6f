"""Print, as JSON, what GDAL or Spectral Python finds in each cube: describe.py gdal|spectral FILE..."""

import json
import sys


def by_gdal(path: str) -> dict[str, object]:
    from osgeo import gdal

    gdal.UseExceptions()
    cube = gdal.Open(path.replace(".hdr", ".img"))
    bands = [cube.GetRasterBand(i + 1) for i in range(cube.RasterCount)]
    system = cube.GetSpatialRef()
    code = system.GetAuthorityCode(None) or system.FindMatches()[0][0].GetAuthorityCode(None)
    return {
        "Values": cube.ReadAsArray().transpose(1, 0, 2).ravel().tolist(),
        "Wavelengths": [float(band.GetMetadataItem("wavelength")) for band in bands],
        # GDAL adds an ENVI band's wavelength to its name.
        "BandNames": [band.GetDescription().split(" (")[0] for band in bands],
        "Gains": [band.GetScale() for band in bands],
        "NoData": bands[0].GetNoDataValue(),
        "Transform": cube.GetGeoTransform(),
        # CRS84 is EPSG:4326 with longitude first, as ENVI has it.
        "EPSG": 4326 if code == "CRS84" else int(code),
    }


def by_spectral(path: str) -> dict[str, object]:
    from spectral.io import envi

    cube = envi.open(path)
    return {
        "Values": cube.open_memmap(interleave="bil").ravel().tolist(),
        "Wavelengths": cube.bands.centers,
        "FWHM": cube.bands.bandwidths,
        "BandNames": cube.metadata["band names"],
        "Bad": [not good for good in cube.metadata["bbl"]],
        "ReflectanceScale": cube.scale_factor,
    }


json.dump([{"gdal": by_gdal, "spectral": by_spectral}[sys.argv[1]](path) for path in sys.argv[2:]], sys.stdout)
