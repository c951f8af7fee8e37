package capture

import "time"

// ledger puts counts that come in any order into bins, and hands the bins on
// in order. Bin n begins at n·bin on the kernel's clock.
type ledger struct {
	bin time.Duration
	// next is the first bin still open, and open[i] holds bin next+i.
	next int64
	open []binCount
	// owed is the length of a gap before next that the sink has yet to hear of.
	owed int64
	// lostBefore is the end of the latest gap.
	lostBefore int64

	totals        ledgerTotals
	late, dropped uint64
}

type binCount struct {
	bytes, packets uint64
}

// ledgerTotals is what has been handed on.
type ledgerTotals struct {
	binCount
	gaps int64
}

// farthestAhead bounds the open bins, whatever time a packet claims.
const farthestAhead = 2 * longestStall

func (l *ledger) binAt(t time.Duration) int64 { return int64(t / l.bin) }

// start is when the first open bin begins.
func (l *ledger) start() time.Duration { return time.Duration(l.next) * l.bin }

// end is the bin after the last that holds a packet.
func (l *ledger) end() int64 { return l.next + int64(len(l.open)) }

// add enters a count. One whose bin has closed joins the first that has not,
// so that totals stay exact; one from within a gap is left out.
func (l *ledger) add(bin int64, bytes, packets uint64) {
	if bin < l.lostBefore {
		return
	}
	i := bin - l.next
	if i < 0 || time.Duration(i)*l.bin > farthestAhead {
		l.late += packets
		i = 0
	}
	if missing := int(i) + 1 - len(l.open); missing > 0 {
		l.open = append(l.open, make([]binCount, missing)...)
	}
	l.open[i].bytes += bytes
	l.open[i].packets += packets
}

// lose makes a gap of the open bins before the given one.
func (l *ledger) lose(before int64) {
	if before > l.next {
		l.owed += before - l.next
		l.lostBefore = before
		l.advance(before)
	}
}

// flush hands on any gap, and then the open bins before the given one.
func (l *ledger) flush(sink Sink, before int64) {
	if l.owed > 0 {
		sink.Gap(l.owed)
		l.totals.gaps += l.owed
		l.owed = 0
	}
	if before <= l.next {
		return
	}
	done := l.next
	for i, count := range l.open[:min(before, l.end())-l.next] {
		if count == (binCount{}) {
			continue
		}
		bin := l.next + int64(i)
		if bin > done {
			sink.Idle(bin - done)
		}
		sink.Add(count.bytes, count.packets)
		l.totals.bytes += count.bytes
		l.totals.packets += count.packets
		done = bin + 1
	}
	if before > done {
		sink.Idle(before - done)
	}
	l.advance(before)
}

func (l *ledger) advance(to int64) {
	rest := l.open[min(to, l.end())-l.next:]
	// Give back what a long stall took.
	if time.Duration(cap(l.open))*l.bin > 2*time.Second {
		l.open = nil
	}
	l.open = append(l.open[:0], rest...)
	l.next = to
}
