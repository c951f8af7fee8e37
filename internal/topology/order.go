package topology

import (
	"fmt"
	"slices"
	"strings"
)

// order links each hop to its parent and returns them depth first from the
// root. Where no hop names a parent, the list itself is the path.
func order(c *checker, hops []hopSpec) []hopSpec {
	index := map[string]int{}
	for i, hop := range hops {
		if first, taken := index[hop.name]; taken {
			c.failf(hop.line, "the name %q is ambiguous, as the hop on line %d has it too: rename one", hop.name, hops[first].line)
		}
		index[hop.name] = i
	}
	tree := slices.ContainsFunc(hops, func(hop hopSpec) bool { return hop.parentName.given() })
	root := -1
	for i := range hops {
		hop := &hops[i]
		parent, known := index[hop.parentName.value]
		switch {
		case !tree:
			hop.parent = i - 1
		case known:
			hop.parent = parent
		case hop.parentName.given():
			c.failf(hop.parentName.line, "hop %q has the parent %q, and no hop has that name", hop.name, hop.parentName.value)
		case root >= 0:
			c.failf(hop.line, "neither %q nor %q has a parent: in a tree, give one to every hop but the first", hops[root].name, hop.name)
		default:
			root, hop.parent = i, -1
		}
	}
	if c.err != nil {
		return nil
	}
	if cycle := findCycle(hops); cycle != nil {
		var names []string
		for _, i := range slices.Backward(cycle) {
			names = append(names, fmt.Sprintf("%q", hops[i].name))
		}
		c.failf(hops[cycle[0]].parentName.line, "the hops %s form a cycle: change a parent so that they lead back to a first hop, which has none", strings.Join(names, " -> "))
		return nil
	}

	var ordered []hopSpec
	var visit func(parent, position int)
	visit = func(parent, position int) {
		for i, hop := range hops {
			if hop.parent == parent {
				hop.parent = position
				ordered = append(ordered, hop)
				visit(i, len(ordered)-1)
			}
		}
	}
	visit(-1, -1)
	return ordered
}

// findCycle returns hops that lead from parent to parent back to the first, or nil.
func findCycle(hops []hopSpec) []int {
	for start := range hops {
		trail := []int{start}
		for i := hops[start].parent; i >= 0 && len(trail) <= len(hops); i = hops[i].parent {
			if trail = append(trail, i); i == start {
				return trail
			}
		}
	}
	return nil
}
