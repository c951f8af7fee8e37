package capture

import (
	"slices"
	"testing"
	"time"

	"github.com/qmond/qmond/internal/lab"
)

// liveTally is a Sink that adds up what it is told.
type liveTally struct {
	binCount
	busy, idle, gaps int64
}

func (t *liveTally) Add(bytes, packets uint64) {
	t.bytes += bytes
	t.packets += packets
	t.busy++
}
func (t *liveTally) Idle(bins int64) { t.idle += bins }
func (t *liveTally) Gap(bins int64)  { t.gaps += bins }

// watcher reads a live source from inside its namespace.
type watcher struct {
	liveTally
	t      testing.TB
	ns     *lab.Namespace
	source Source
	bin    time.Duration
	first  time.Time
}

func watch(t testing.TB, ns *lab.Namespace, o LiveOptions) *watcher {
	t.Helper()
	w := &watcher{t: t, ns: ns}
	var err error
	ns.Do(func() { w.source, err = OpenLive(o) })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := w.source.Close(); err != nil {
			t.Error(err)
		}
	})
	w.bin, w.first = w.source.(*liveSource).options.Bin, w.source.Status().Next
	return w
}

// read also checks that the bins account for all the time that has passed.
func (w *watcher) read() Status {
	w.t.Helper()
	var err error
	w.ns.Do(func() { err = w.source.Read(w) })
	if err != nil {
		w.t.Fatal(err)
	}
	status := w.source.Status()
	if told, passed := time.Duration(w.busy+w.idle+w.gaps)*w.bin, status.Next.Sub(w.first); told != passed {
		w.t.Fatalf("the bins cover %v, but Next has moved by %v", told, passed)
	}
	return status
}

func (w *watcher) until(what string, condition func(Status) bool) (status Status) {
	w.t.Helper()
	lab.Eventually(w.t, what, func() bool {
		status = w.read()
		return condition(status)
	})
	return status
}

// catchUp reads until every bin up to now has been handed on.
func (w *watcher) catchUp() Status {
	w.t.Helper()
	now := time.Now()
	return w.until("the source has caught up", func(s Status) bool { return s.Next.After(now) })
}

func (w *watcher) awaitUp() {
	w.t.Helper()
	status := w.until("the source is up", func(s Status) bool { return s.Down == "" })
	time.Sleep(time.Until(status.Next)) // the bin in which it attached is part of the gap
}

// during keeps reading while f runs.
func during(f func(), watchers ...*watcher) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	for {
		select {
		case <-done:
			return
		case <-time.After(50 * time.Millisecond):
			for _, w := range watchers {
				w.read()
			}
		}
	}
}

func (w *watcher) expect(bytes, packets uint64) {
	w.t.Helper()
	w.catchUp()
	if want := (binCount{bytes, packets}); w.binCount != want {
		w.t.Errorf("counted %+v, want %+v (%d bins lost)", w.binCount, want, w.gaps)
	}
}

func warns(s Status, code string) bool {
	return slices.ContainsFunc(s.Warnings, func(w Warning) bool { return w.Code == code })
}

// eachHook runs a test on the kernel's best attachment, and on clsact.
func eachHook(t *testing.T, test func(*testing.T, LiveOptions)) {
	t.Parallel()
	for name, clsact := range map[string]bool{"ebpf": false, "clsact": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, LiveOptions{Interface: "lab0", Backend: backendEBPF, clsact: clsact})
		})
	}
}

// eachBackend is eachHook, and libpcap where it is built in.
func eachBackend(t *testing.T, test func(*testing.T, LiveOptions)) {
	eachHook(t, test)
	if builtWithLibpcap {
		t.Run("pcap", func(t *testing.T) {
			t.Parallel()
			test(t, LiveOptions{Interface: "lab0", Backend: backendPcap})
		})
	}
}
