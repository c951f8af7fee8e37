// Package bench measures the built command beside its peers. It holds
// benchmarks only; make bench runs them, and docs/performance.md has the results.
package bench
