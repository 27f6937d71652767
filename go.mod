module github.com/spikeflux/spikeflux

go 1.26.0

require (
	github.com/agnivade/levenshtein v1.2.1
	github.com/expr-lang/expr v1.18.1
	golang.org/x/sys v0.51.0
	golang.org/x/text v0.45.0
	gonum.org/v1/gonum v0.17.0
)

require (
	github.com/james-bowman/sparse v0.0.0-20210729090128-1e6c7dd483e9
	golang.org/x/sync v0.25.0
)
