package firstpassage

import (
	"context"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/model"
)

// A ScanPoint is the moments at one input.
type ScanPoint struct {
	Mu, Sigma float64
	Moments
}

// Scan repeats the published scan on a model with the parameters mu, sigma and tau: mu from -10 to 10
// in steps of 0.5, and sigma from 1 to 30 likewise. It leaves out means that are infinite or below tau.
func Scan(ctx context.Context, m *model.Model) ([]ScanPoint, error) {
	tau, err := m.Parameter("tau")
	if err != nil {
		return nil, err
	}
	n, err := New(m)
	if err != nil {
		return nil, err
	}
	var points []ScanPoint
	for mu := -10.0; mu <= 10 && ctx.Err() == nil; mu += 0.5 {
		for sigma := 1.0; sigma <= 30; sigma += 0.5 {
			if err := invalid.First(n.Set("mu", mu), n.Set("sigma", sigma)); err != nil {
				return nil, err
			}
			moments, err := n.Moments()
			if err != nil {
				return nil, err
			}
			if moments.Silence == "" && moments.Mean >= tau.Value {
				points = append(points, ScanPoint{mu, sigma, moments})
			}
		}
	}
	return points, ctx.Err()
}
