package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A kind is the Go type of one lane.
type kind string

const (
	f64 kind = "float64"
	f32 kind = "float32"
	u64 kind = "uint64"
	u32 kind = "uint32"
)

func (k kind) bytes() int {
	if k == f64 || k == u64 {
		return 8
	}
	return 4
}

type opcode int

const (
	opConstant opcode = iota
	opScalar
	opElement
	opIndex
	opLoad
	opStore
	opStorePaged
	opStoreEarlier
	opEarlier
	opFlagAbove
	opAccumulate
	opAdd
	opSub
	opMul
	opDiv
	opFMA
	opSqrt
	// opMin and opMax give their second operand if either is NaN, or if they are equal.
	opMin
	opMax
	opXor
	opShiftLeft
	opShiftRight
	opShiftRightSigned
	opRotate
	opCast
	opSignedToFloat
)

const (
	// partialSums is how many running sums a reduction keeps. Element i goes to
	// sum i mod partialSums on every instruction set, which fixes the rounding.
	partialSums = 16
	// pageLanes is the number of lanes whose four outputs fill one page.
	pageLanes  = 32
	sliceBytes = 24
)

// A value is one step of a kernel's loop body, and its result.
type value struct {
	id   int
	op   opcode
	kind kind
	args []*value
	name string // the parameter that it reads or writes
	imm  int    // an offset or a shift
	bits uint64 // a constant
}

type parameter struct{ name, goType string }

// A kernel is a loop over n lanes.
type kernel struct {
	name       string
	lane       kind
	block      int      // n is a multiple of this; vector code works on several registers at once to hide latency
	crowded    bool     // it holds too many values at once for two of AVX2's registers each
	interleave bool     // its long chains run side by side where there are registers for that
	stencil    bool     // it loads at many offsets, and its sources reach to a multiple of eight past the last
	spare      int      // how many of AVX-512's registers may hold constants
	fetches    int      // how many elements of the slice called ahead each lane brings into the cache
	rings      []string // slices that are stored to with a margin of lookBack at each end, where the far end is repeated
	parameters []parameter
	body       []*value
}

func newKernel(name string, lane kind, block int, signature string) *kernel {
	k := &kernel{name: name, lane: lane, block: block}
	for _, declaration := range strings.Split("n int, "+signature, ", ") {
		name, goType, _ := strings.Cut(declaration, " ")
		k.parameters = append(k.parameters, parameter{name, goType})
	}
	return k
}

func (k *kernel) signature() string {
	var parts []string
	for _, p := range k.parameters {
		parts = append(parts, p.name+" "+p.goType)
	}
	if k.reduces() {
		return "(" + strings.Join(parts, ", ") + ") float64"
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

func (k *kernel) call(suffix string) string {
	var names []string
	for _, p := range k.parameters {
		names = append(names, p.name)
	}
	call := fmt.Sprintf("%s%s(%s)", k.name, suffix, strings.Join(names, ", "))
	if k.reduces() {
		return "return " + call
	}
	return call
}

func (k *kernel) push(v value) *value {
	v.id = len(k.body)
	k.body = append(k.body, &v)
	return &v
}

func (k *kernel) float(of kind, x float64) *value {
	if of == f32 {
		return k.push(value{op: opConstant, kind: f32, bits: uint64(math.Float32bits(float32(x)))})
	}
	return k.push(value{op: opConstant, kind: f64, bits: math.Float64bits(x)})
}

func (k *kernel) word(x uint32) *value {
	return k.push(value{op: opConstant, kind: u32, bits: uint64(x)})
}

// scalar is a float64 parameter, the same in every lane.
func (k *kernel) scalar(name string) *value {
	return k.push(value{op: opScalar, kind: f64, name: name})
}

// element is table[at], the same in every lane.
func (k *kernel) element(of kind, table string, at int) *value {
	return k.push(value{op: opElement, kind: of, name: table, imm: at})
}

// index is the number of the lane, from 0 to n-1.
func (k *kernel) index() *value { return k.push(value{op: opIndex, kind: u32}) }

func (k *kernel) load(slice string, offset int) *value {
	return k.push(value{op: opLoad, kind: f64, name: slice, imm: offset})
}

// loadRow reads from one row of a parameter of type [][]float64.
func (k *kernel) loadRow(table string, row int) *value {
	return k.load(fmt.Sprintf("%s[%d]", table, row), 0)
}

func rowOf(name string) (table string, row int, ok bool) {
	table, rest, _ := strings.Cut(name, "[")
	row, err := strconv.Atoi(strings.TrimSuffix(rest, "]"))
	return table, row, err == nil
}

func (k *kernel) store(slice string, v *value) {
	k.push(value{op: opStore, name: slice, args: []*value{v}})
}

// storePaged widens a float32 and writes it to one quarter of the lane's page.
func (k *kernel) storePaged(slice string, quarter int, v *value) {
	k.push(value{op: opStorePaged, name: slice, imm: quarter * pageLanes, args: []*value{v}})
}

// flagAbove sets the lane's bit in the bytes called flags where v > level or v is NaN, and clears it elsewhere.
func (k *kernel) flagAbove(v, level *value) {
	k.push(value{op: opFlagAbove, name: "flags", args: []*value{v, level}})
}

// accumulate adds the product of the factors, one or two, to the lane's partial sum. The kernel returns their total.
func (k *kernel) accumulate(factors ...*value) {
	k.push(value{op: opAccumulate, name: "sums", args: factors})
}

func (k *kernel) apply(op opcode, args ...*value) *value {
	return k.push(value{op: op, kind: args[0].kind, args: args})
}

func (k *kernel) add(a, b *value) *value { return k.apply(opAdd, a, b) }
func (k *kernel) sub(a, b *value) *value { return k.apply(opSub, a, b) }
func (k *kernel) mul(a, b *value) *value { return k.apply(opMul, a, b) }
func (k *kernel) xor(a, b *value) *value { return k.apply(opXor, a, b) }

// mulAdd is a·b + c. It rounds once in float64 and twice in float32, for which Go has no fused form.
func (k *kernel) mulAdd(a, b, c *value) *value {
	if a.kind == f32 {
		return k.add(k.mul(a, b), c)
	}
	return k.apply(opFMA, a, b, c)
}

func (k *kernel) shift(op opcode, a *value, by int) *value {
	return k.push(value{op: op, kind: a.kind, args: []*value{a}, imm: by})
}

// cast reads the same bits as another kind.
func (k *kernel) cast(to kind, a *value) *value {
	return k.push(value{op: opCast, kind: to, args: []*value{a}})
}

func (k *kernel) signedToFloat(a *value) *value {
	return k.push(value{op: opSignedToFloat, kind: f32, args: []*value{a}})
}

// polynomial is the sum of coefficient(i)·x^i for i below terms.
func (k *kernel) polynomial(x *value, terms int, coefficient func(i int) float64) *value {
	sum := k.float(x.kind, coefficient(terms-1))
	for i := terms - 2; i >= 0; i-- {
		sum = k.mulAdd(sum, x, k.float(x.kind, coefficient(i)))
	}
	return sum
}
