package main

import (
	"fmt"
	"go/format"
	"strings"
)

const assemblyConstraint = "amd64 && !purego"

// dispatchSource declares the assembly, and picks a version of each kernel at run time.
func dispatchSource(kernels []*kernel) ([]byte, error) {
	var out strings.Builder
	fmt.Fprintf(&out, "%s//go:build %s\n\npackage vec\n", header, assemblyConstraint)
	for _, k := range kernels {
		fmt.Fprintf(&out, "\nfunc %sKernel%s {\nswitch active {\n", k.name, k.signature())
		for _, set := range instructionSets {
			fmt.Fprintf(&out, "case %s:\n%s\n", set.name, k.call(set.name))
		}
		fmt.Fprintf(&out, "default:\n%s\n}\n}\n", k.call("Go"))
		for _, set := range instructionSets {
			fmt.Fprintf(&out, "\n//go:noescape\nfunc %s%s%s\n", k.name, set.name, k.signature())
		}
	}
	return format.Source([]byte(out.String()))
}

func fallbackSource(kernels []*kernel) ([]byte, error) {
	var out strings.Builder
	fmt.Fprintf(&out, "%s//go:build !amd64 || purego\n\npackage vec\n", header)
	for _, k := range kernels {
		fmt.Fprintf(&out, "\nfunc %sKernel%s {\n%s\n}\n", k.name, k.signature(), k.call("Go"))
	}
	return format.Source([]byte(out.String()))
}
