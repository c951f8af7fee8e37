package shaper

import (
	"cmp"
	"fmt"
)

// finding is what a qdisc, with all below it, does to the packets that enter it.
type finding struct {
	// bucket has rate 0 if nothing shapes them; place names the one that does.
	bucket
	place string
	limit float64
	fair  string
	// queue is the qdisc whose backlog is the wait, if there is one.
	queue *node
	// problem says why no single rate holds.
	problem string
}

func (f finding) shapes() bool { return f.rate > 0 || f.problem != "" }

// through returns f as seen from a shaper above it: the slower of the two rules.
func (f finding) through(outer bucket, place string) finding {
	if outer.rate > 0 && (f.rate == 0 || outer.rate <= f.rate) {
		f.bucket, f.place = outer, place
	}
	return f
}

func (t *tree) walk(q node) finding {
	var f finding
	switch kind := q.kind(); kind {
	case "noqueue":
		return f
	case "netem":
		return t.walkNetem(q)
	case "tbf":
		b, limit := readTBF(q.options())
		f = t.below(q.handle()|1, limit).through(b, q.String())
	case "htb":
		f = t.walkHTB(q)
	case "cake":
		b, limit, fair := readCake(q.options(), t.header)
		f = finding{limit: limit}.through(b, q.String())
		if fair {
			f.fair = kind
		}
	case "hfsc", "cbq", "cbs", "taprio":
		f.problem = fmt.Sprintf("qmond cannot read the rate of %s", q)
	case "bfifo":
		f.limit = float64(q.options().uint32(0))
	case "pfifo", "pfifo_head_drop":
		f.limit = t.packets(q.options().uint32(0))
	case "fq_codel", "fq", "fq_pie", "sfq", "hhf":
		f.fair = kind
	case "red", "sfb": // these hand every packet to one child
		f = t.below(q.handle()|1, 0)
	default:
		return t.walkBranches(q)
	}
	f.queue = &q
	return f
}

// below walks the qdisc at parent, or else stands for a default FIFO of limit bytes.
func (t *tree) below(parent handle, limit float64) finding {
	if child, ok := t.at(parent); ok {
		return t.walk(child)
	}
	return finding{limit: limit}
}

// walkNetem leaves out of the queue the packets that netem holds for its fixed delay.
func (t *tree) walkNetem(q node) finding {
	b, delays := readNetem(q.options())
	f := t.below(q.handle()|1, 0).through(b, q.String())
	switch {
	case !delays:
		f.queue = &q
	case f.place == q.String():
		f.queue = nil
	}
	return f
}

// walkBranches covers mq, prio and the like, which share packets out among
// children and set no rate themselves.
func (t *tree) walkBranches(q node) finding {
	children := t.children(q)
	if q.kind() == "mq" && len(children) == 1 {
		return t.walk(children[0])
	}
	f := finding{queue: &q}
	for _, child := range children {
		branch := t.walk(child)
		f.fair = cmp.Or(f.fair, branch.fair)
		if branch.shapes() && f.problem == "" {
			f.problem = fmt.Sprintf("no single bottleneck, as %s shapes only one branch of %s", child, q)
		}
	}
	return f
}
