package view

import (
	"encoding/json"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/view/viewtest"
)

func detailOf(l *snapshot.Link, growths ...Growth) *Detail {
	return NewDetail(Overview([]*snapshot.Link{l}, time.Time{})[0], growths)
}

// waits runs Lindley's recursion on the test traffic, multiplied by factor.
func waits(capacity, factor float64) []float64 {
	var all []float64
	backlog := 0.0
	for _, bytes := range viewtest.Bursty() {
		backlog = max(0, backlog+factor*bytes-capacity/1000)
		all = append(all, backlog/capacity)
	}
	slices.Sort(all)
	return all
}

var file = viewtest.Setup{File: true, Capacity: 83 * viewtest.Megabit, Targets: []string{"99:20ms"}}

func TestWhatIfFollowsASimulatedQueue(t *testing.T) {
	for _, w := range detailOf(file.Link("file"), Today, Growth{Factor: 2}).Goals[0].WhatIfs {
		if !slices.IsSorted(w.Capacities) || !slices.Contains(w.Capacities, file.Capacity) {
			t.Errorf("capacities %v", w.Capacities)
		}
		compared := 0
		for i, capacity := range w.Capacities {
			if overload := capacity <= w.Mean; overload != math.IsNaN(w.Delay[i]) {
				t.Errorf("×%g at %g: delay %g with a mean of %g", w.Factor, capacity, w.Delay[i], w.Mean)
			}
			if meets := w.Delay[i] <= 0.02; meets != (capacity >= w.Required) {
				t.Errorf("×%g at %g: delay %g, yet %g is required", w.Factor, capacity, w.Delay[i], w.Required)
			}
			if load := w.Mean / capacity; load > 0.3 && load < 0.7 {
				simulated := waits(capacity, w.Factor)
				if ratio := w.Delay[i] / simulated[len(simulated)*99/100]; ratio < 0.5 || ratio > 2 {
					t.Errorf("×%g at %g: %g times the simulated delay", w.Factor, capacity, ratio)
				}
				compared++
			}
		}
		if compared < 5 {
			t.Errorf("×%g: only %d capacities at moderate load", w.Factor, compared)
		}
	}
}

func TestFullBufferIsMarked(t *testing.T) {
	l := file.Link("file")
	l.Queue.Limit = 100e3
	w := detailOf(l, Today).Goals[0].WhatIfs[0]
	i := slices.Index(w.Capacities, 50*viewtest.Megabit)
	if !w.Overflows[i] || w.Delay[i] != 0.016 || w.Overflows[len(w.Overflows)-1] {
		t.Errorf("100 kB at 50 Mbit/s: delay %g, overflows %v", w.Delay[i], w.Overflows)
	}
}

func TestVirtualTailIsTheSimulatedOne(t *testing.T) {
	tail := detailOf(file.Link("file")).Tail
	curve := tail.Curves[slices.IndexFunc(tail.Curves, func(c TailCurve) bool { return c.Method == snapshot.Virtual })]
	simulated := waits(file.Capacity, 1)
	for i, delay := range tail.Delays {
		within, _ := slices.BinarySearch(simulated, delay)
		if want := 1 - float64(within)/float64(len(simulated)); math.Abs(curve.Shares[i]-want) > 0.05*want+1e-4 {
			t.Errorf("P[wait > %g] = %g, want %g", delay, curve.Shares[i], want)
		}
	}
}

func TestEveryStateGivesJSONAndNoGuess(t *testing.T) {
	for name := range viewtest.Setups {
		d := detailOf(viewtest.Link(name), Today, Growth{2, true})
		if _, err := json.Marshal(d); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		unknowable := slices.Contains([]string{"down", "warming-up", "idle", "behind-queue"}, name)
		if n := len(d.Goals[0].WhatIfs); unknowable != (n == 0) {
			t.Errorf("%s has %d what-ifs", name, n)
		}
	}
}

func TestCapacitiesAreBounded(t *testing.T) {
	if list := capacities(1e-3, 2.5e10, 1.25e10); len(list) > 100 || !slices.Contains(list, 1.25e10) {
		t.Errorf("a trickle on 100 Gbit/s gives %v", list)
	}
}

// BenchmarkDetail is the cost of one poll by an open page.
func BenchmarkDetail(b *testing.B) {
	l := viewtest.Link("met")
	for name, growths := range map[string][]Growth{"today": {Today}, "more-users": {Today, {3, true}}, "report": EveryGrowth()} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				detailOf(l, growths...)
			}
		})
	}
}
