package daemon

import (
	"sync/atomic"
	"time"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/config"
)

// unrouted is the source of a link that waits for a default route: all gaps.
type unrouted struct {
	bin    time.Duration
	status capture.Status
	reason atomic.Pointer[string]
}

func newUnrouted(c config.Link) *unrouted {
	u := &unrouted{bin: c.Bin, status: capture.Status{Backend: "ebpf", Direction: c.Direction, Next: time.Now()}}
	if c.Backend == "pcap" || c.Filter != "" {
		u.status.Backend = "pcap"
	}
	u.reason.Store(new("there is no default route yet: qmond waits for one, or name an interface in the configuration"))
	return u
}

func (u *unrouted) Read(sink capture.Sink) error {
	if bins := time.Since(u.status.Next) / u.bin; bins > 0 {
		sink.Gap(int64(bins))
		u.status.Next = u.status.Next.Add(bins * u.bin)
	}
	return nil
}

func (u *unrouted) Status() capture.Status {
	status := u.status
	status.Down = *u.reason.Load()
	return status
}

func (u *unrouted) Close() error { return nil }
