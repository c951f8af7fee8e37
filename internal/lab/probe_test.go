package lab

import (
	"testing"
	"time"
)

// The probes are the other tests' ground truth, so they are held against arithmetic.
func TestProbesSeeAKnownBacklog(t *testing.T) {
	link := NewLink(t)
	link.Shape("tbf rate 8mbit burst 2000 limit 2000000")
	wait := link.Probe(2 * time.Second)
	time.Sleep(100 * time.Millisecond)
	link.Near.NewSender(link.FarAddress).Send(500, 1000) // half a second at this rate
	probes := wait()
	if got := probes.Percentile(100); got < 0.4 || got > 0.7 {
		t.Errorf("longest delay %.3f s, want about 0.5", got)
	}
	if got := probes.Percentile(25); got > 0.001 {
		t.Errorf("delay on the empty queue %.6f s, want next to none", got)
	}
	want := Counters{Packets: uint64(500 + len(probes)), Bytes: uint64(500*1000 + len(probes)*(udpHeaders+4))}
	if got := link.Drain(); got != want {
		t.Errorf("tc counted %+v, want %+v", got, want)
	}
}
