package shaper

import (
	"cmp"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/qmond/qmond/internal/units"
)

// slack is how far classes may fall short of their parent's rate, or together
// exceed it, and still count as sharing it. Scripts often keep back a few kbit/s.
const slack = 0.02

// htbLeaf is a class that holds packets.
type htbLeaf struct {
	id handle
	// alone is what the class may send while the others are idle, and binding
	// the class that sets that bound.
	alone   bucket
	binding handle
}

// htbClasses are the classes of one HTB qdisc, by parent.
type htbClasses map[handle][]node

// leaves returns the leaves from class c down, and the rate that they are
// assured in all. A class sends at its own rate whatever its parent's is,
// borrows beyond that what its parent can send, and never exceeds its ceiling.
func (classes htbClasses) leaves(c node, parent htbLeaf) (found []htbLeaf, assured float64) {
	own, ceiling := readHTBClass(c.options())
	self := htbLeaf{c.handle(), own, c.handle()}
	if parent.alone.rate > own.rate {
		self.alone, self.binding = parent.alone, parent.binding
	}
	switch {
	case ceiling.rate < self.alone.rate:
		self.alone, self.binding = ceiling, c.handle()
	case ceiling.rate == self.alone.rate:
		self.alone.burst = min(self.alone.burst, ceiling.burst)
	}
	if len(classes[c.handle()]) == 0 {
		return []htbLeaf{self}, min(own.rate, ceiling.rate)
	}
	for _, child := range classes[c.handle()] {
		leaves, sum := classes.leaves(child, self)
		found, assured = append(found, leaves...), assured+sum
	}
	return found, max(assured, min(own.rate, ceiling.rate))
}

func (t *tree) walkHTB(q node) finding {
	nodes, err := t.kernel.nodes(unix.RTM_GETTCLASS, t.link)
	if err != nil {
		return finding{problem: fmt.Sprintf("cannot list the classes of %s (%v)", q, err)}
	}
	slices.SortFunc(nodes, func(a, b node) int { return cmp.Compare(a.handle(), b.handle()) })
	classes := htbClasses{}
	for _, c := range nodes {
		if c.handle().major() == q.handle() {
			classes[c.parent()] = append(classes[c.parent()], c)
		}
	}
	tops := classes[rootParent]
	if len(tops) == 0 {
		return finding{}
	}
	if len(tops) > 1 {
		return finding{problem: fmt.Sprintf("no single bottleneck, as %s has %d top classes with a rate each", q, len(tops))}
	}
	leaves, assured := classes.leaves(tops[0], htbLeaf{})
	fallback := q.handle() | readHTBDefault(q.options())
	if !slices.ContainsFunc(leaves, func(l htbLeaf) bool { return l.id == fallback }) && !t.classifiesAll(q) {
		return finding{problem: fmt.Sprintf("no single bottleneck, as %s has no default class and lets unclassified packets pass unshaped", q)}
	}
	if len(leaves) == 1 {
		return t.belowLeaf(leaves[0]).through(leaves[0].alone, className(leaves[0].binding))
	}
	return t.shared(tops[0], leaves, assured)
}

func className(id handle) string { return "htb class " + id.String() }

func (t *tree) belowLeaf(leaf htbLeaf) finding {
	return t.below(leaf.id, t.packets(uint32(t.link.Attrs().TxQLen)))
}

// shared finds the top class to be the bottleneck if each leaf can use all of
// its rate and together they cannot exceed it. They then drain as one queue,
// though not in order of arrival.
func (t *tree) shared(top node, leaves []htbLeaf, assured float64) finding {
	whole, _ := htbClasses{}.leaves(top, htbLeaf{})
	f := finding{bucket: whole[0].alone, place: className(top.handle())}
	if assured > f.rate*(1+slack) {
		return finding{problem: fmt.Sprintf("no single bottleneck, as the classes under %s (%s) are assured %s in all",
			f.place, units.Rate(f.rate), units.Rate(assured))}
	}
	for _, leaf := range leaves {
		branch := t.belowLeaf(leaf).through(leaf.alone, className(leaf.binding))
		if branch.problem != "" {
			return branch
		}
		if branch.rate < f.rate*(1-slack) {
			return finding{fair: branch.fair, problem: fmt.Sprintf("no single bottleneck, as %s holds some traffic to %s and %s all of it to %s",
				branch.place, units.Rate(branch.rate), f.place, units.Rate(f.rate))}
		}
		f.fair = cmp.Or(f.fair, branch.fair)
	}
	f.fair = cmp.Or(f.fair, "htb")
	return f
}
