package ode

import "github.com/spikeflux/spikeflux/internal/vec"

// The pair of orders 5 and 4 of Dormand and Prince (1980). The last row is also the step itself.
// It and the error leave out the second slope, whose weight is zero.
var (
	stageTimes   = [6]float64{1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1}
	stageWeights = [6][]float64{
		{1. / 5},
		{3. / 40, 9. / 40},
		{44. / 45, -56. / 15, 32. / 9},
		{19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
		{9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
		{35. / 384, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
	}
	errorWeights = []float64{71. / 57600, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40}
)

// dormandPrince tries a step into in.next, and returns its error over that allowed.
func (in *Integrator) dormandPrince(h float64) float64 {
	k := &in.stages
	in.terms = [vec.MostTerms][]float64{in.slope, k[0], k[1], k[2], k[3]}
	for i, weights := range &stageWeights {
		if i == len(stageWeights)-1 {
			in.terms = [vec.MostTerms][]float64{in.slope, k[1], k[2], k[3], k[4], k[5]}
		}
		// The slopes are added apart from Y, so that Y is rounded once a step and conserved sums drift least.
		vec.Blend(in.next, in.Y, h, weights, in.terms[:])
		in.system.Derivative(k[i], in.T+stageTimes[i]*h, in.next)
	}
	clear(in.change)
	vec.Blend(in.change, in.change, h, errorWeights, in.terms[:])
	miss := in.system.Norm(in.change, in.next) / in.options.Tol
	in.h = h * growth(miss, 5)
	return miss
}
