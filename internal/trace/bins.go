package trace

import "math/bits"

// allowance is how far out of order, in nanoseconds, a packet may come and
// still get its own bin.
const allowance = 1_000_000_000

type slot struct{ bytes, packets uint64 }

// binner sums records into bins, and holds each bin open for the allowance.
type binner struct {
	width      int64  // nanoseconds
	ring       []slot // a power of two, indexed by bin
	next, head int64  // the oldest bin still open, and the newest used
	idle       int64  // empty bins before next that the sink has not heard of
	silence    int64  // the longest run of empty bins

	// The bin used last, which spares most packets a division.
	current *slot
	from    int64
}

func newBinner(width int64) *binner {
	b := &binner{width: width, head: -1, from: -width}
	b.ring = make([]slot, 1<<bits.Len64(uint64(allowance/width+1)))
	return b
}

// add counts a record at a position in nanoseconds, which is at least 0 and no
// more than the allowance before any earlier one.
func (b *binner) add(position int64, r *record, sink Sink) {
	if uint64(position-b.from) >= uint64(b.width) {
		b.seek(position, sink)
	}
	b.current.bytes += r.bytes
	b.current.packets += uint64(r.packets)
}

func (b *binner) seek(position int64, sink Sink) {
	bin, size := position/b.width, int64(len(b.ring))
	b.closeBefore(bin-size+1, sink)
	b.head = max(b.head, bin)
	b.current, b.from = &b.ring[bin&(size-1)], bin*b.width
}

// closeBefore hands on the bins before end. A silence waits until it is over,
// so that it takes one call.
func (b *binner) closeBefore(end int64, sink Sink) {
	for ; b.next < end && b.next <= b.head; b.next++ {
		s := &b.ring[b.next&int64(len(b.ring)-1)]
		if *s == (slot{}) {
			b.idle++
			continue
		}
		b.endSilence(sink)
		sink.Add(s.bytes, s.packets)
		*s = slot{}
	}
	if b.next < end {
		b.idle += end - b.next
		b.next = end
	}
}

func (b *binner) endSilence(sink Sink) {
	if b.idle > 0 {
		sink.Idle(b.idle)
		b.silence, b.idle = max(b.silence, b.idle), 0
	}
}

func (b *binner) finish(sink Sink) {
	b.closeBefore(b.head+1, sink)
	b.endSilence(sink)
}
