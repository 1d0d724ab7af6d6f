// Package lddmm is a building block. It registers a tile by large deformation diffeomorphic metric mapping with
// an edge term (Beg et al. 2005; Liao 2019, equation 3.51), in memory that is fixed when a Solver is made.
//
// The displacement u of a push-broom tile has three parts:
//
//   - a trend: polynomials across the slit, and a drift along the tile;
//   - an offset for each line (jitter);
//   - the flow of a time-dependent velocity v (relief), whose norm is |Lv| for a Cauchy-Navier operator L.
//
// The unknowns x are the Fourier coefficients of Lv, for jitter and relief, so that their prior is a standard
// normal. With the trend's coefficients c, whose prior has the mean m and the precision P, the energy is
//
//	E(x, c) = D(u(x, c))/φ + ½|x|² + ½(c - m)ᵀP(c - m)
//
// which is a negative log posterior. D is a data [Term]; [Match] is the one that compares canonical channels and
// edge strength. The dispersion φ, [Prior.Noise], is how many times D overstates its Fisher information.
//
// [Solver.Descend] takes Gauss-Newton steps (solver.go), each found by conjugate gradients (step.go) and
// shortened if need be (linesearch.go). The size and smoothness of jitter and relief are hyperparameters, fitted to
// the tile by marginal likelihood (hyper.go). The tuned constants are in tuning.go.
package lddmm
