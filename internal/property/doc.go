// Package property holds the tests that run on seeded random models: invariance under a change of units, agreement
// between methods, and coverage of the true error by the stated one. It has no code of its own.
//
// A quick sample runs with the other tests. The flag -models sets the number for each test:
//
//	go test ./internal/property -v -timeout 0 -models 300
package property
