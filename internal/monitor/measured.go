package monitor

import (
	"github.com/qmond/qmond/aggregate"
	"github.com/qmond/qmond/internal/shaper"
)

// maxAnchors bounds the polls kept for a source that has stopped yielding bins.
const maxAnchors = 1000

// measuredQueue records the polls of the kernel's queue.
type measuredQueue struct {
	delays *aggregate.Histogram
	last   shaper.Sample
	// polledAt and droppedAt are the bins of the last poll, and of the last that found new drops.
	polledAt, droppedAt int64
}

// polled records a poll made between two bins, counted from the first not yet added.
func (p *Pipeline) polled(sample shaper.Sample, fromBin, toBin int64) {
	m := &p.measured
	at := max(p.traffic.Now()+toBin, p.traffic.Now(), m.polledAt, 1)
	m.delays.Add(at, nanoseconds(sample.Backlog/p.bottleneck.Rate))
	if sample.Drops > m.last.Drops {
		m.droppedAt = at
	}
	m.last, m.polledAt = sample, at
	if fromBin >= 0 && p.anchored() && len(p.virtual.anchors) < maxAnchors {
		p.virtual.anchors = append(p.virtual.anchors, anchor{first: p.traffic.Now() + fromBin, last: at, waiting: sample.Backlog})
	}
}

// measuring reports whether polls are coming in.
func (p *Pipeline) measuring() bool {
	age := p.traffic.Now() - p.measured.polledAt
	return p.pollable() && p.measured.polledAt > 0 && age < 3*p.settings.warmUpBins()
}
