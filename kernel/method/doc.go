// Package method registers two images by the published methods: Liao's (2019) LDDMM with and without Canny
// edges and its geodesic shooting, the normalised gradient fields and curvature of Lee et al. (2015),
// parametric mutual information, and Murphy's (2014) shearlet and wavelet features.
//
// Each is one objective, put together from a distance, a regulariser and a transformation, and handed to
// an optimiser. [Settings] can exchange any of them.
//
// It is for users who have two images: call [Register]. Cubes and streams go through package calib.
package method
