package orbit

import (
	"github.com/spikeflux/spikeflux/bifurcation"
	"github.com/spikeflux/spikeflux/internal/dynamics"
	"github.com/spikeflux/spikeflux/model"
)

// Kind is what a trajectory settles on.
type Kind string

// The kinds.
const (
	Equilibrium Kind = "equilibrium"
	Cycle       Kind = "cycle"
	Torus       Kind = "torus"
	Chaos       Kind = "chaos"
	Undecided   Kind = "undecided"
)

// An Attractor is where a trajectory settles. What is undefined is NaN.
type Attractor struct {
	Kind Kind
	// Period is the least time after which the whole state of a cycle closes.
	Period, PeriodError float64
	// Multipliers are a cycle's leading Floquet multipliers, by falling modulus, without the 1 along the orbit.
	Multipliers      []complex128
	MultiplierErrors []float64
	// Lyapunov is the largest exponent: the real part of an equilibrium's leading eigenvalue, and zero on a cycle.
	// Otherwise it is measured across the trajectory, and its error is a standard error.
	Lyapunov, LyapunovError float64
	// Extents has one entry for each of System.Observables.
	Extents []Extent
	// Times and Values give the observables along one period, or a stretch of an aperiodic orbit, or at an equilibrium.
	Times  []float64
	Values [][]float64 // [time][observable]
	// State is that at the first of the Times.
	State *model.State
	// Time is how long the trajectory was followed.
	Time float64
	// Converged says that the kind is decided, and that the period and the extents met the tolerance.
	Converged bool
	Warnings  []string

	scales dynamics.Scales
}

// An Extent is the range and the mean over time of an observable.
type Extent struct {
	Min, Max, Mean float64
	Error          float64 // of all three; NaN if they come from a stretch of an aperiodic orbit
}

// Section returns the observables at each moment at which one of them rises through its mean: a Poincaré section.
func (a *Attractor) Section(observable int) [][]float64 {
	return a.course().Rises(observable, a.Extents[observable].Mean)
}

func (a *Attractor) course() *dynamics.Course {
	return &dynamics.Course{Times: a.Times, Values: a.Values, Closed: a.Kind == Cycle, Abrupt: a.scales != nil}
}

// A Census is the attractors at one point of parameter space: equilibria, then cycles by period, then the rest.
type Census struct {
	Attractors []Attractor
	// Reached counts, for each, the evenly spread starts that led to it, out of Starts. It is zero for one found otherwise.
	Reached  []int
	Starts   int
	Warnings []string
}

// Cycles holds the branches of cycles in a range of one parameter.
type Cycles struct {
	Branches []Branch
	Points   []Point
	// Peaks is the orbit diagram: the local maxima of one observable on the aperiodic attractors that were met,
	// and on any cycles among them that no branch holds. Those of the branches are in their vertices.
	Peaks    []Peaks
	Warnings []string
}

// Peaks are the local maxima of an observable at one value of the parameter.
type Peaks struct {
	Parameter float64
	Values    []float64
}

// A Branch is a family of cycles. Special points are among its vertices.
type Branch struct {
	Vertices []Vertex
	Ends     [2]End // at the first vertex and at the last
	// Error is the largest of the vertices that were checked, about one in eight, measured as Options.Tol is.
	Error float64
}

// An End says why a branch stops.
type End string

// The ends.
const (
	AtEdge        End = "edge"
	AtHopf        End = "hopf"
	AtDoubling    End = "period-doubling"
	AtHomoclinic  End = "homoclinic"
	AtFoldOnCycle End = "fold-on-cycle"
	Closed        End = "closed"
	// AtStandstill is where a whole cycle comes to rest, as a rotating wave does before it turns the other way.
	AtStandstill End = "standstill"
	// TooUnstable ends a doubled cycle once a multiplier is far outside the unit circle.
	TooUnstable End = "unstable"
	// Lost comes with a warning.
	Lost End = "lost"
)

// A Vertex is a cycle on a branch.
type Vertex struct {
	Parameter, Period float64
	Extents           []Extent // without errors
	Peaks             []float64
	// Unstable counts the multipliers outside the unit circle, apart from those that a bifurcation puts on it.
	Unstable int
	// Leading is the multiplier of greatest modulus, to about 1%.
	Leading complex128
}

// A Point is a bifurcation of cycles. Where it ends a branch with an infinite period, its Vertex is the last cycle,
// with the parameter and the period of the limit.
type Point struct {
	Type bifurcation.Type
	Vertex
	ParameterError, PeriodError float64
	// Omega is the second angular frequency at a torus point, and zero elsewhere.
	Omega float64
	// Population names the units whose SAI boundary this is.
	Population string
	// Converged says that the errors met the tolerance.
	Converged bool
}

// Global holds the curves of a diagram at which cycles are born with an infinite period.
type Global struct {
	Curves []Curve
	// Points are where a fold ceases to lie on a cycle.
	Points   []bifurcation.Point
	Warnings []string
}

// A Curve is a homoclinic curve, a stretch of a fold on a cycle, or an SAI boundary.
type Curve struct {
	Type       bifurcation.Type
	Population string // whose SAI boundary it is
	Points     [][2]float64
	Closed     bool
	Error      float64 // the largest at the points that were checked, one in three, measured as Options.Tol is
}

// Regimes says which attractors there are where in a window.
type Regimes struct {
	Samples []Sample
	// Areas tile the window. They end on traced curves, and elsewhere halfway between samples.
	Areas []Area
	// Curves are the pieces of the SAI boundary. Each ends where its cycle ceases to be stable.
	Curves   []Curve
	Warnings []string
}

// A Class says which attractors there are.
type Class string

// The classes.
const (
	Rest        Class = "equilibrium" // one equilibrium alone
	Oscillation Class = "oscillation" // one cycle or aperiodic attractor alone
	Coexistence Class = "coexistence" // two or more of any kind
	Unknown     Class = "unknown"
)

// A Sample is the attractors at one point.
type Sample struct {
	Parameters               [2]float64
	Class                    Class
	Equilibria, Oscillations int // that are stable
	// Largest is the widest oscillation, to about 1e-4 and without errors or multipliers, or nil.
	// An aperiodic one is of kind Undecided.
	Largest *Attractor
}

// An Area is a rectangle of one class.
type Area struct {
	Class    Class
	From, To [2]float64
}
