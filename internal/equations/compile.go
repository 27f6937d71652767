package equations

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/spikeflux/spikeflux/internal/expr"
	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/suggest"
	"github.com/spikeflux/spikeflux/model"
)

// Compile checks a model and reads its formulas. Later changes to the model's parameters do not affect the result.
func Compile(m *model.Model) (*Set, error) {
	own := *m
	own.Parameters = slices.Clone(m.Parameters)
	c := &compiler{Set: &Set{Model: &own, Graph: expr.NewGraph(len(m.Parameters))}, names: map[string]*expr.Node{}, pending: map[string]string{}}
	if len(m.Populations)+len(m.Variables) == 0 {
		return nil, invalid.Errorf("the model is empty: give it a population or a variable")
	}
	c.declareNames()
	for _, d := range m.Definitions {
		c.formula("definition "+d.Name, d.Name)
	}
	for i, p := range m.Populations {
		c.readPopulation(&c.Populations[i], p)
	}
	for _, v := range m.Variables {
		derivative := c.formula("the derivative of "+v.Name, v.Derivative)
		if derivative.HasX() {
			c.fail("the derivative of %s uses x, which only a population has: use one of its means", v.Name)
		}
		c.Derivatives = append(c.Derivatives, derivative)
	}
	if c.err != nil {
		return nil, c.err
	}
	return c.Set, nil
}

// A compiler keeps the first mistake that it meets.
type compiler struct {
	*Set
	names   map[string]*expr.Node // nil for a definition that has not been read yet
	pending map[string]string
	reading []string
	err     error
}

func (c *compiler) fail(format string, args ...any) {
	c.err = invalid.First(c.err, invalid.Errorf(format, args...))
}

var wellFormed = regexp.MustCompile(`^[\pL_][\pL\pN_]*$`)

func (c *compiler) declare(name string, n *expr.Node) {
	_, taken := c.names[name]
	switch {
	case !wellFormed.MatchString(name):
		c.fail("%.60q cannot be a name: use letters, digits and _, and start with a letter", name)
	case taken || expr.IsFunction(name):
		c.fail("the name %s is used twice, or is built in: choose another", name)
	}
	c.names[name] = n
}

func (c *compiler) observe(name string) int {
	if strings.HasSuffix(name, "_error") || strings.HasSuffix(name, "_se") {
		c.fail("the name %s ends as the keys of errors do: choose another", name)
	}
	c.declare(name, c.Graph.Symbol(c.NewSlots(1)))
	c.Observables = append(c.Observables, name)
	return len(c.Observables) - 1
}

func (c *compiler) declareNames() {
	m, g := c.Model, c.Graph
	c.declare("x", g.X())
	c.declare("pi", g.Number(math.Pi))
	c.declare("t", g.Symbol(c.TimeSlot()))
	for _, p := range m.Parameters {
		c.declare(p.Name, g.Symbol(c.NewSlots(1)))
		c.err = invalid.First(c.err, p.Check(p.Value))
	}
	c.NewSlots(1)
	for _, p := range m.Populations {
		if !wellFormed.MatchString(p.Name) || slices.ContainsFunc(c.Populations, func(q Population) bool { return q.Name == p.Name }) {
			c.fail("%.60q cannot name a population: give each its own name, of letters, digits and _", p.Name)
		}
		compiled := Population{Name: p.Name, Domain: p.Domain, Fires: p.Spike != "" || p.Threshold != ""}
		for _, mean := range p.Means {
			compiled.Outputs = append(compiled.Outputs, c.observe(mean.Name))
		}
		c.Populations = append(c.Populations, compiled)
	}
	c.FirstRate = len(c.Observables)
	for i, p := range m.Populations {
		if compiled := &c.Populations[i]; compiled.Fires {
			compiled.Outputs = append(compiled.Outputs, c.observe(cmp.Or(p.Rate, "rate_"+p.Name)))
		} else if p.Rate != "" {
			c.fail("population %s names a rate but never fires: give it a spike angle or a threshold", p.Name)
		}
	}
	c.FirstVariable = len(c.Observables)
	for _, v := range m.Variables {
		c.observe(v.Name)
		if sum := v.Initial + v.Min + v.Max; math.IsNaN(sum) || math.IsInf(sum, 0) || v.Min > v.Max {
			c.fail("variable %s needs a finite initial value, and a finite range that runs upward", v.Name)
		}
	}
	for _, d := range m.Definitions {
		c.declare(d.Name, nil)
		c.pending[d.Name] = d.Formula
	}
}

func (c *compiler) lookup(name string) (*expr.Node, error) {
	n, known := c.names[name]
	if !known {
		return nil, suggest.Unknown("name", name, slices.Sorted(maps.Keys(c.names)))
	}
	if n != nil {
		return n, nil
	}
	if at := slices.Index(c.reading, name); at >= 0 {
		return nil, invalid.Errorf("the definitions form a cycle, %s → %s: break it", strings.Join(c.reading[at:], " → "), name)
	}
	c.reading = append(c.reading, name)
	n, err := c.Graph.Parse(c.pending[name], c.lookup)
	c.reading = c.reading[:len(c.reading)-1]
	c.names[name] = n
	return n, err
}

func (c *compiler) formula(where, text string) *expr.Node {
	n, err := c.Graph.Parse(text, c.lookup)
	if err != nil {
		c.fail("%s: %w", where, err)
		return c.Graph.Number(0)
	}
	return n
}

func (c *compiler) readPopulation(out *Population, p model.Population) {
	where := func(key string) string { return fmt.Sprintf("the %s of %s", key, p.Name) }
	constant := func(key, text string) *expr.Node {
		if text == "" {
			return nil
		}
		n := c.formula(where(key), text)
		if n.HasX() || slices.ContainsFunc(expr.Slots(n), func(slot int) bool { return slot >= c.TimeSlot() }) {
			c.fail("%s must be fixed: use numbers and parameters only", where(key))
		}
		return n
	}
	out.Drift, out.Noise = c.formula(where("drift"), p.Drift), c.formula(where("noise"), p.Noise)
	for _, mean := range p.Means {
		out.Means = append(out.Means, c.formula("the mean "+mean.Name, mean.Formula))
	}
	out.Spike, out.Lower, out.Upper = constant("spike", p.Spike), constant("lower", p.Lower), constant("upper", p.Upper)
	out.Threshold, out.Reset = constant("threshold", p.Threshold), constant("reset", p.Reset)
	out.Refractory = constant("refractory", p.Refractory)

	switch {
	case p.Domain == model.Circle:
		if p.Lower+p.Upper+p.Threshold+p.Reset+p.Refractory != "" {
			c.fail("population %s is on a circle, which has no ends, reset or refractory time: give it a spike angle", p.Name)
		}
	case p.Domain != model.Interval:
		c.fail("%s is %.60q: use circle or interval", where("domain"), p.Domain)
	case p.Spike != "":
		c.fail("population %s is on an interval, which has no spike angle: give it a threshold", p.Name)
	case (p.Upper == "") == (p.Threshold == ""):
		c.fail("population %s needs one top: give it either upper or threshold", p.Name)
	case (p.Threshold == "") != (p.Reset == ""), p.Threshold == "" && p.Refractory != "":
		c.fail("population %s needs both a threshold and a reset in order to fire: give both, or neither", p.Name)
	}
}
