package monitor

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/shaper"
	"github.com/qmond/qmond/internal/snapshot"
)

// sawtooth is both the source and the kernel's queue of a link that gets 50 kB
// every 200 ms and drains them at its rate.
type sawtooth struct {
	start time.Time
	bins  int64
	rate  atomic.Int64
	polls int
	err   error
}

func newSawtooth() *sawtooth {
	s := &sawtooth{start: time.Now()}
	s.rate.Store(1e6)
	return s
}

func (s *sawtooth) Read(sink capture.Sink) error {
	for ; s.bins < time.Since(s.start).Milliseconds(); s.bins++ {
		if s.bins%200 == 0 {
			sink.Add(50000, 34)
		} else {
			sink.Idle(1)
		}
	}
	return s.err
}

func (s *sawtooth) Status() capture.Status {
	return capture.Status{Next: s.start.Add(time.Duration(s.bins) * time.Millisecond)}
}
func (s *sawtooth) Close() error { return nil }

func (s *sawtooth) Bottleneck() shaper.Bottleneck {
	return shaper.Bottleneck{Origin: shaper.OriginShaper, Rate: float64(s.rate.Load())}
}

func (s *sawtooth) Poll() (shaper.Sample, bool) {
	s.polls++
	return shaper.Sample{Backlog: max(0, 50000-float64(s.rate.Load())*(time.Since(s.start)%(200*time.Millisecond)).Seconds())}, true
}

func runFor(t *testing.T, m *Monitor, d time.Duration) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), d)
	defer cancel()
	// The alarm's timer is the kernel's, which a simulated clock cannot move.
	if err := m.loop(ctx, time.Sleep); err != nil {
		t.Fatal(err)
	}
}

func TestRunPollsRefreshesAndFollowsTheShaper(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, link, updates := testSettings(), newSawtooth(), 0
		s.Capacity, s.Window, s.Percentiles = 0, 5*time.Minute, []float64{90}
		m := New(s, link, Options{Shaper: link, OnUpdate: func(*snapshot.Link) { updates++ }})
		runFor(t, m, 200*time.Second+500*time.Millisecond)
		// The delay is above 30 ms for a tenth of the time.
		for _, method := range []string{snapshot.Measured, snapshot.Virtual} {
			if d, _ := m.Latest().FindDelay(method, 90); d.Seconds < 0.027 || d.Seconds > 0.033 {
				t.Errorf("%s p90 is %v", method, d.Seconds)
			}
		}
		if polls := link.polls; updates != 201 || polls < 19000 || polls > 21000 || time.Since(m.Beat()) > 300*time.Millisecond {
			t.Errorf("%d updates, %d polls, last beat %v ago", updates, polls, time.Since(m.Beat()))
		}
		link.rate.Store(2e6)
		if runFor(t, m, 1100*time.Millisecond); *m.Latest().Capacity != 2e6 {
			t.Errorf("the capacity is still %v", *m.Latest().Capacity)
		}
	})
}

func TestPollsRelaxWithoutBias(t *testing.T) {
	for name, c := range map[string]struct {
		rate int64
		run  time.Duration
		p90  float64
	}{"nothing queues": {1e12, 10 * time.Second, 0}, "the window is ample": {1e6, 400 * time.Second, 0.03}} {
		synctest.Test(t, func(t *testing.T) {
			s, link := testSettings(), newSawtooth()
			s.Capacity, s.Window, s.Percentiles = 0, 5*time.Minute, []float64{90}
			link.rate.Store(c.rate)
			m := New(s, link, Options{Shaper: link})
			runFor(t, m, c.run)
			link.polls = 0
			runFor(t, m, 20*time.Second)
			if d, ok := m.Latest().FindDelay(snapshot.Measured, 90); !ok || math.Abs(d.Seconds-c.p90) > 0.1*c.p90 || link.polls < 750 || link.polls > 850 {
				t.Errorf("%s: p90 is %v, with %d polls in 20 s", name, d.Seconds, link.polls)
			}
		})
	}
}

func TestRunWakesAndStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s, updates := testSettings(), 0
	s.Refresh = 100 * time.Millisecond
	err := New(s, newSawtooth(), Options{OnUpdate: func(*snapshot.Link) {
		if updates++; updates == 3 {
			cancel()
		}
	}}).Run(ctx)
	if err != nil || updates != 3 {
		t.Errorf("%d updates, %v", updates, err)
	}
}

func TestRunEndsWithItsSourcesError(t *testing.T) {
	link := newSawtooth()
	link.err = errors.New("broken")
	if err := New(testSettings(), link, Options{}).Run(t.Context()); !errors.Is(err, link.err) {
		t.Errorf("got %v", err)
	}
}

func TestSaveRestoreAndUpdate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		before := New(testSettings(), newSawtooth(), Options{})
		runFor(t, before, 55*time.Second+100*time.Millisecond)
		data, err := before.Save()
		if err != nil {
			t.Fatal(err)
		}
		restore := func(s Settings, away time.Duration) *Monitor {
			m := New(s, newSawtooth(), Options{})
			if err := m.Restore(data, away); err != nil {
				t.Fatal(err)
			}
			return m
		}

		m := restore(testSettings(), 500*time.Millisecond)
		link := m.Latest()
		checkDelay(t, link, product, 0.049)
		checkDelay(t, link, snapshot.Virtual, 0.049)
		if len(link.Forecast) != 2 || link.Bytes != 0 || !slices.Contains(link.WarningCodes, "gaps") {
			t.Errorf("forecast %v, %d bytes, warnings %v", link.Forecast, link.Bytes, link.WarningCodes)
		}
		if state := restore(testSettings(), time.Hour).Latest().State; state != snapshot.WarmingUp {
			t.Errorf("after an hour away the state is %s", state)
		}
		if m.Restore(data[:len(data)/2], 0) == nil || !cmp.Equal(m.Latest(), link) {
			t.Error("half a state must be refused, and change nothing")
		}

		// The traffic's history holds at another capacity; the old queue's does not.
		faster := testSettings()
		faster.Capacity = 2e6
		if !m.Update(faster) {
			t.Fatal("a new capacity was refused")
		}
		for _, link := range []*snapshot.Link{m.publish(time.Now()), restore(faster, 0).Latest()} {
			checkDelay(t, link, product, 0.024)
			if d, ok := link.FindDelay(snapshot.Virtual, 99.9); ok || len(link.Forecast) > 0 {
				t.Errorf("kept %+v and %v", d, link.Forecast)
			}
		}
		if faster.Window *= 2; m.Update(faster) {
			t.Error("a new window was taken")
		}
	})
}

func TestDemoIsReadyAtOnceAndMakesItsPoint(t *testing.T) {
	var met []bool
	for _, s := range DemoLinks() {
		source := Demo(s)
		link := New(s, source, Options{}).Latest()
		source.Close()
		if link.State != snapshot.Estimating || len(link.Forecast) == 0 || link.Hurst == nil || link.WarningCodes[0] != "demo" {
			t.Fatalf("%s is %s with %v", s.Name, link.State, link.Warnings)
		}
		t.Log(link.Verdict)
		met = append(met, *link.Targets[0].Met)
	}
	if !slices.Equal(met, []bool{false, true}) {
		t.Errorf("targets met: %v", met)
	}
}
