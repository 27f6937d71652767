package expr

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/suggest"
)

var operators = map[string]op{"+": opAdd, "-": opSub, "*": opMul, "/": opDiv, "^": opPow, "**": opPow}

// IsReserved reports whether a name is that of a function, or a word that the parser keeps for itself.
func IsReserved(name string) bool {
	tree, err := parser.Parse(name)
	if _, function := functions[name]; function || err != nil {
		return true
	}
	_, plain := tree.Node.(*ast.IdentifierNode)
	return !plain
}

// Parse reads an expression, and asks lookup what each name in it stands for.
func (g *Graph) Parse(text string, lookup func(name string) (*Node, error)) (*Node, error) {
	if strings.TrimSpace(text) == "" {
		return nil, invalid.Errorf("the expression is empty: give a number or a formula")
	}
	if err := screen(text); err != nil {
		return nil, err
	}
	tree, err := parser.Parse(text)
	if located, ok := errors.AsType[*file.Error](err); ok {
		return nil, invalid.Errorf("%s at character %d of the expression%s",
			located.Message, located.From+1, syntaxAdvice(text, located))
	} else if err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	return converter{g, lookup}.node(tree.Node)
}

const mostLength, mostNesting = 10_000, 100

// screen refuses what the parser would take for a comment, and names the mistakes that it explains badly.
func screen(text string) error {
	if len(text) > mostLength {
		return invalid.Errorf("the formula is longer than the limit of %d characters: split it into definitions", mostLength)
	}
	if strings.Contains(text, "//") || strings.Contains(text, "/*") {
		return invalid.Errorf("// and /* are not arithmetic: use / and * one at a time")
	}
	var open []int
	for i, letter := range []rune(text) {
		switch {
		case letter == '(' && len(open) == mostNesting:
			return invalid.Errorf("brackets are nested past the limit of %d: split the formula into definitions", mostNesting)
		case letter == '(':
			open = append(open, i)
		case letter == ')' && len(open) == 0:
			return invalid.Errorf("unbalanced bracket: the ) at character %d closes nothing", i+1)
		case letter == ')':
			open = open[:len(open)-1]
		}
	}
	if len(open) > 0 {
		return invalid.Errorf("unbalanced bracket: the ( at character %d is never closed", open[len(open)-1]+1)
	}
	return nil
}

type converter struct {
	*Graph
	lookup func(name string) (*Node, error)
}

func (c converter) node(tree ast.Node) (*Node, error) {
	switch n := tree.(type) {
	case *ast.IntegerNode:
		return c.Number(float64(n.Value)), nil
	case *ast.FloatNode:
		return c.Number(n.Value), nil
	case *ast.IdentifierNode:
		node, err := c.lookup(n.Value)
		if err != nil && n.Value == "e" {
			return nil, invalid.Errorf("%w; for a power of Euler's number, write exp(...)", err)
		}
		return node, err
	case *ast.ArrayNode, *ast.MapNode:
		return nil, invalid.Errorf("[ ] and { } are not arithmetic: use round brackets")
	case *ast.UnaryNode:
		if sign, ok := map[string]int{"+": 1, "-": -1}[n.Operator]; ok {
			return c.operation(opMul, &ast.IntegerNode{Value: sign}, n.Node)
		}
	case *ast.BinaryNode:
		if o, ok := operators[n.Operator]; ok {
			return c.operation(o, n.Left, n.Right)
		}
	case *ast.BuiltinNode:
		return c.call(n.Name, n.Arguments)
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return c.call(callee.Value, n.Arguments)
		}
	}
	return nil, invalid.Errorf("%.60q is not arithmetic: use numbers, names, + - * / ^ and functions", tree.String())
}

func (c converter) call(name string, arguments []ast.Node) (*Node, error) {
	o, ok := functions[name]
	if !ok {
		return nil, suggest.Unknown("function", name, slices.Sorted(maps.Keys(functions)))
	}
	want, words := 1, "one argument"
	if o == opMin || o == opMax {
		want, words = 2, "two arguments"
	}
	if len(arguments) != want {
		return nil, invalid.Errorf("%s takes %s, not %d", name, words, len(arguments))
	}
	return c.operation(o, arguments...)
}

func (c converter) operation(o op, arguments ...ast.Node) (*Node, error) {
	var operands [2]*Node
	for i, argument := range arguments {
		var err error
		if operands[i], err = c.node(argument); err != nil {
			return nil, err
		}
	}
	return c.apply(o, operands[0], operands[1]), nil
}
