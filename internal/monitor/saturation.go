package monitor

import (
	"math"

	"github.com/qmond/qmond/internal/snapshot"
)

// Senders that adapt to a link leave two marks: a queue that stands for most of
// the time, and a rate pinned to the capacity second after second.
const (
	standingShare   = 0.8
	pinnedTolerance = 0.07
	pinnedSeconds   = 4
)

// pinning watches for the second mark.
type pinning struct {
	// bytes is the total of the second that ends at the bin end.
	end   int64
	bytes uint64
	// run counts the pinned seconds just before it, and seenAt is when a run was last long enough.
	run, seenAt int64
}

// notePinning takes the charged bytes of the bin at a time.
func (p *Pipeline) notePinning(at int64, bytes uint64) {
	s := &p.pinning
	if at >= s.end {
		bins := int64(1 / p.virtual.Bin)
		full := p.virtual.Capacity * p.virtual.Bin * float64(bins)
		if s.run++; math.Abs(float64(s.bytes)-full) >= pinnedTolerance*full {
			s.run = 0
		}
		if s.run >= pinnedSeconds {
			s.seenAt = s.end
		}
		if at >= s.end+bins { // a whole second went by with nothing
			s.run = 0
		}
		s.end, s.bytes = at-at%bins+bins, 0
	}
	s.bytes += bytes
}

func (p *Pipeline) saturated(link *snapshot.Link) bool {
	return link.MeasuredDelay.Tail(0) > standingShare || p.inWindow(p.pinning.seenAt)
}
