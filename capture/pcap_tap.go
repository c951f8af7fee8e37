//go:build libpcap && cgo

package capture

import "time"

const (
	// pcapAllowance is how long a bin stays open after the reader has passed its
	// end. The kernel holds a packet back for up to two timeouts, and CPUs
	// deliver slightly out of order.
	pcapAllowance = 3 * pcapTimeout
	// pcapWarnFor is how long a warning outlasts its cause.
	pcapWarnFor = time.Minute
)

// pcapTap reads on a goroutine of its own, so that the kernel's buffer need not
// hold everything between two Reads.
type pcapTap struct {
	reader *pcapReader
	done   chan struct{}

	now, dropsUntil, mergedUntil time.Duration
}

func startPcapTap(reader *pcapReader) *pcapTap {
	t := &pcapTap{reader: reader, done: make(chan struct{})}
	go func() {
		defer close(t.done)
		reader.run()
	}()
	return t
}

func (t *pcapTap) collect(l *ledger, now time.Duration) (complete time.Duration, alive bool) {
	t.reader.mu.Lock()
	defer t.reader.mu.Unlock()
	b := &t.reader.batch
	if b.spoilt > 0 {
		l.lose(l.binAt(b.spoilt) + 1)
	}
	for _, run := range b.runs {
		l.add(run.bin, run.bytes, run.packets)
	}
	l.dropped += b.dropped
	t.now = now
	if b.dropped > 0 {
		t.dropsUntil = now + pcapWarnFor
	}
	if b.merged {
		t.mergedUntil = now + pcapWarnFor
	}
	*b = pcapBatch{runs: b.runs[:0], reached: b.reached, failed: b.failed}
	return min(b.reached, now) - pcapAllowance, !b.failed
}

func (t *pcapTap) describe(s *Status) {
	if t.now < t.dropsUntil {
		s.Warnings = append(s.Warnings, Warning{
			Code: "capture_drops",
			Text: "libpcap dropped packets, so that time is left out and the worst bursts may be missing. Use the ebpf backend, or a narrower filter.",
		})
	}
	if t.now < t.mergedUntil {
		s.Warnings = append(s.Warnings, Warning{
			Code: "merged_packets",
			Text: "Offloads merge packets before libpcap sees them, so their headers are estimated from the MTU. The ebpf backend counts them exactly.",
		})
	}
}

func (t *pcapTap) close() error {
	t.reader.stop.Store(true)
	<-t.done
	return nil
}
