package cubetest

import _ "embed" // for the metadata

// EnMAPMetadata describes a made product of 6 x 4 pixels, with two VNIR and three SWIR bands. The first of
// SWIR's, which is second by wavelength, is missing.
//
//go:embed testdata/enmap.xml
var EnMAPMetadata string

// SentinelMetadata describes a made level 2A product with the bands B1, B2, B8A and B11.
//
//go:embed testdata/sentinel.xml
var SentinelMetadata string
