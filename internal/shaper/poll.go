package shaper

import "golang.org/x/sys/unix"

// qdiscsPerPoll bounds the work that polling gives the kernel. A poll has to list
// the qdiscs of every device, so among more than this many, polls are left out
// in proportion.
const qdiscsPerPoll = 64

// poller remembers which qdisc to read, and what it read last.
type poller struct {
	// device is 0 while there is no queue.
	device int
	parent handle
	// skip is how many calls to let pass before the next poll.
	skip int

	last  counter
	drops uint64
}

// counter is a reading of one qdisc's drops.
type counter struct {
	device int
	qdisc  handle
	drops  uint32
}

func (p *poller) follow(queue *node) {
	p.device, p.skip = 0, 0 // the first call after a walk always tells whether there is a queue
	if queue != nil {
		p.device, p.parent = queue.device(), queue.parent()
	}
}

// count adds the drops since the last reading. The kernel's counter has 32 bits
// and starts again with each new qdisc.
func (p *poller) count(now counter) {
	step := now.drops - p.last.drops
	switch {
	case p.last == counter{}:
	case now.device != p.last.device || now.qdisc != p.last.qdisc || int32(step) < 0:
		p.drops += uint64(now.drops)
	default:
		p.drops += uint64(step)
	}
	p.last = now
}

// Poll reads the queue that Bottleneck last found. It returns false when there
// is none, and for the calls that it leaves out on a host with many qdiscs.
func (w *Watcher) Poll() (Sample, bool) {
	p := &w.poller
	if p.device == 0 {
		return Sample{}, false
	}
	if p.skip > 0 {
		p.skip--
		return Sample{}, false
	}
	var backlog uint32
	var now counter
	listed, err := w.kernel.tc.dump(unix.RTM_GETQDISC, p.device, func(m message) {
		if m.parent() == p.parent && string(m.attribute(tcaKind)) != "noqueue\x00" {
			now.device, now.qdisc = p.device, m.handle()
			backlog, now.drops = readQueue(m)
		}
	})
	p.skip = listed / qdiscsPerPoll
	if err != nil || now.device == 0 {
		return Sample{}, false
	}
	p.count(now)
	return Sample{Backlog: float64(backlog), Drops: p.drops}, true
}
