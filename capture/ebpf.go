package capture

import (
	"time"

	"github.com/qmond/qmond/bpf"
)

const (
	// ebpfAllowance is how long a bin stays open after its end. The program may
	// add to it for the rest of a scheduler tick, which is 10 ms at most.
	ebpfAllowance = 20 * time.Millisecond
	// attachedEvery paces the check that a silent program is still in place.
	attachedEvery = time.Second
)

type ebpfTap struct {
	counter *bpf.Counter
	checkAt time.Duration
}

func openEBPF(o LiveOptions, device *netDevice) (tap, error) {
	counter, err := bpf.Attach(bpf.Options{
		Index: device.index, Ingress: o.Direction == Ingress, LinkHeader: device.linkHeader, Bin: o.Bin, Clsact: o.clsact,
	})
	return &ebpfTap{counter: counter}, err
}

func (t *ebpfTap) collect(l *ledger, now time.Duration) (complete time.Duration, alive bool) {
	silent := true
	l.lose(t.counter.Drain(l.binAt(now), func(bin int64, bytes, packets uint64) {
		silent = false
		l.add(bin, bytes, packets)
	}))
	if silent && now >= t.checkAt {
		t.checkAt = now + attachedEvery
		return now - ebpfAllowance, t.counter.Attached()
	}
	return now - ebpfAllowance, true
}

func (t *ebpfTap) describe(s *Status) { s.Attachment = t.counter.Attachment() }

func (t *ebpfTap) close() error { return t.counter.Close() }
