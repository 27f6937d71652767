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

// IsFunction reports whether name is that of a function.
func IsFunction(name string) bool {
	_, ok := functions[name]
	return ok
}

// Parse reads an expression, and asks lookup what each name in it stands for.
func (g *Graph) Parse(text string, lookup func(name string) (*Node, error)) (*Node, error) {
	if strings.TrimSpace(text) == "" {
		return nil, invalid.Errorf("the expression is empty: give a number or a formula")
	}
	tree, err := parser.Parse(text)
	if located, ok := errors.AsType[*file.Error](err); ok {
		return nil, invalid.Errorf("%s at character %d of the expression", located.Message, located.From+1)
	} else if err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	return converter{g, lookup}.node(tree.Node)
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
		return c.lookup(n.Value)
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
