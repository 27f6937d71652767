package vec

import "slices"

// A Ring moves a density f between equally spaced nodes on a circle. The flux through the face below a node
// is a stencil on (C[0]·X + C[1])·f and (C[2]·Y + C[3])·f.
type Ring struct {
	C    [4]float64
	X, Y []float64
	// Gauge weighs the faces, to give the flux at some place.
	Gauge []float64

	stencil Stencil
	p, q    []float64 // with margins
	faces   []float64
}

// NewRing takes at least eight nodes.
func NewRing(n int, stencil Stencil) *Ring {
	block := func(extra int) []float64 { return make([]float64, n+extra) }
	return &Ring{Gauge: block(0), stencil: stencil, p: block(2 * margin), q: block(2 * margin), faces: block(8)}
}

// Transport sets dst, unless it is nil, to the flux into each node less that out of it. It returns the gauge's reading.
func (r *Ring) Transport(dst, f []float64) float64 {
	n, weights := len(f), r.stencil.weights
	x, y, gauge := r.X[:n], r.Y[:n], r.Gauge[:n]
	if active == AVX512 && len(weights) == 16 && n%8 == 0 && n >= 24 && dst != nil {
		return transportAVX512(n, &dst[:n][0], &f[0], &x[0], &y[0], &gauge[0], &r.C, (*[16]float64)(weights))
	}
	if p, q := r.p[:n+2*margin], r.q[:n+2*margin]; n%8 == 0 {
		weighKernel(n, p, q, f, x, y, &r.C)
	} else {
		weighGo(n, p, q, f, x, y, &r.C)
	}
	flux(r.faces[:n], r.p[margin-len(weights)/2:], r.q[margin-len(weights)/2:], r.stencil)
	if r.faces[n] = r.faces[0]; dst == nil {
		return Dot(gauge, r.faces)
	}
	return drain(dst[:n], r.faces, gauge)
}

// Filter applies another stencil to f itself. The result holds until the next call of a method.
func (r *Ring) Filter(f []float64, s Stencil) []float64 {
	copy(r.p[margin:], f)
	closeRing(r.p)
	padded := r.p[margin-len(s.weights)/2:]
	flux(r.faces[:len(f)], padded, padded, s)
	return r.faces[:len(f)]
}

// margin is how many elements a ring has at each end, which repeat those at its other end. It has no fewer between them.
const margin = 8

// closeRing sets the margins.
func closeRing(ring []float64) {
	n := len(ring) - 2*margin
	copy(ring[:margin], ring[n:])
	copy(ring[n+margin:], ring[margin:])
}

// A Stencil takes p and q to the sum over r below k of
//
//	weights[r]·(p[i+r] + p[i-1-r]) + weights[k+r]·(q[i+r] - q[i-1-r]).
type Stencil struct{ weights []float64 }

// NewStencil takes 2k weights, with k either 4 or 8.
func NewStencil(weights []float64) Stencil {
	w := slices.Clone(weights)
	for r := 0; r < 4 && len(w) > 8; r++ { // the outer weights reach the inner points too
		w[r] -= w[7-r]
		w[8+r] += w[15-r]
	}
	return Stencil{w}
}

// flux takes sources that are k elements longer than dst at each end, and apart from it.
func flux(dst, p, q []float64, s Stencil) {
	n, p, q := whole(len(dst), 8), p[:len(dst)+len(s.weights)], q[:len(dst)+len(s.weights)]
	twin, lead := flux4Go, len(s.weights)-8 // the lanes that come before the first result
	if lead == 0 {
		flux4Kernel(n, dst, p, q, s.weights)
	} else if twin = flux8Go; n > 0 {
		flux8Kernel(n+8, dst, p, q, s.weights[:16])
	}
	if n < len(dst) {
		twin(len(dst)-n+lead, dst[n:], p[n:], q[n:], s.weights)
	}
}

// drain sets dst[i] = faces[i] - faces[i+1], and returns Dot(weights, faces) over the same elements.
// Faces is eight longer than dst.
func drain(dst, faces, weights []float64) float64 {
	n, faces, weights := whole(len(dst), 8), faces[:len(dst)+8], weights[:len(dst)]
	sum := drainKernel(n, dst, faces, weights)
	for i := n; i < len(dst); i++ {
		dst[i] = faces[i] - faces[i+1]
		sum += float64(faces[i] * weights[i])
	}
	return sum
}
