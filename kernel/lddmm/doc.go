// Package lddmm registers a tile by large deformation diffeomorphic metric mapping with an edge term
// (Liao 2019, equation 3.51), in memory that is fixed when a Solver is made.
//
// The displacement of a push-broom tile has three parts:
//
//   - a trend: polynomials across the slit, and a drift along the tile;
//   - an offset for each line (jitter);
//   - the flow of a time-dependent velocity (relief), whose norm is |Lv| for a Cauchy-Navier operator L.
//
// The energy is half the squared norm of each part plus a data [Term]. [Match] is the term that compares
// canonical channels and edge strength. The solver keeps Lv, in the Fourier domain, as its unknown, and
// takes Gauss-Newton steps, each solved by conjugate gradients. The size and smoothness of each part, and
// the weight of the data, are estimated from the tile by maximising the evidence.
package lddmm
