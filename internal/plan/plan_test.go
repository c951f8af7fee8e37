package plan

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/qmond/qmond/estimate"
	"github.com/qmond/qmond/internal/report"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/predict"
)

var usual = Target{99.9, 0.02, "product"}

const longRun = 1 << 20

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if near := math.Abs(got/want-1) <= tolerance; !near {
		t.Errorf("%s is %g, want %g within %g%%", what, got, want, 100*tolerance)
	}
}

func TestCapacityBufferAndTableAgainstAQueue(t *testing.T) {
	bins := users(10, longRun, 1)
	p := planned(t, Question{Inputs: []Input{{linkOf("ten", bins), 1}}, Target: usual, Overflow: 0.01})
	wantNear(t, "the capacity", p.Required, leastCapacity(bins, usual), 0.1)
	if p.Link != nil || !p.Supported || len(p.Warnings) > 0 || len(p.Table) != 5 {
		t.Errorf("got %+v", p)
	}
	for _, row := range p.Table {
		truths := backlogPercentiles(bins, row.Capacity, 99, 99.9)
		// Bins cannot resolve a backlog finer than what drains in one.
		wantNear(t, "a buffer", *row.Buffer, truths[0], max(0.25, row.Capacity*bin/truths[0]))
		wantNear(t, "a delay", *row.Delay, truths[1]/row.Capacity, 0.25)
		if row.Fits != (row.Capacity >= p.Required) || row.Fits != (*row.Delay <= usual.Limit) {
			t.Errorf("at %g with a delay of %g, fits is %v", row.Capacity, *row.Delay, row.Fits)
		}
	}
}

// Each growth is carried out in a simulation, which should then just need the link's capacity.
func TestBothGrowthsAgainstAQueue(t *testing.T) {
	const capacity = 50e6
	bins := users(10, longRun, 2)
	p := planned(t, Question{Inputs: []Input{{linkOf("ten", bins), 1}}, Target: usual, Capacity: capacity})
	g := p.Link.Growth
	wantNear(t, "the capacity for scaled traffic", g.Scaled*leastCapacity(bins, usual), capacity, 0.1)
	wantNear(t, "the capacity for more users", leastCapacity(users(int(10**g.MoreUsers), longRun, 3), usual), capacity, 0.1)
	if *g.MoreUsers < 1.5*g.Scaled || *p.Sources[0].MoreFit != int(*g.MoreUsers)-1 {
		t.Errorf("scaled %g, more users %g, %d more copies", g.Scaled, *g.MoreUsers, *p.Sources[0].MoreFit)
	}
}

func TestAdmissionAgainstAQueue(t *testing.T) {
	const capacity = 40e6
	inputs := []Input{{linkOf("five", users(5, longRun, 4)), 1}, {linkOf("one", users(1, longRun, 5)), 15}}
	p := planned(t, Question{Inputs: inputs, Target: usual, Capacity: capacity})
	wantNear(t, "the capacity for 20 users", p.Required, leastCapacity(users(20, longRun, 6), usual), 0.1)
	more := *p.Sources[1].MoreFit
	wantNear(t, "the capacity with all that fit", leastCapacity(users(20+more, longRun, 7), usual), capacity, 0.1)

	for extra, want := range map[int]bool{more: true, more + 1: false} {
		inputs[1].Copies = 15 + extra
		if got := planned(t, Question{Inputs: inputs, Target: usual, Capacity: capacity}); got.Link.Fits != want {
			t.Errorf("%d more were said to fit, and with %d: %s", more, extra, got.Verdict)
		}
	}
}

func TestMultiFBMCapacityIsTheFormulas(t *testing.T) {
	link := linkOf("", users(10, 1<<16, 8))
	p := planned(t, Question{Inputs: []Input{{link, 1}}, Target: usual, Burst: new(5000.0)})
	fit, err := estimate.FitMultiFBM(link.Summary)
	if err != nil {
		t.Fatal(err)
	}
	gaussian := predict.Gaussian{MultiFBM: fit, Mean: p.Mean, Bin: bin}
	wantNear(t, "the multiple-fBm capacity", *p.MultiFBM, gaussian.CapacityFor(5000+usual.Limit**p.MultiFBM, 0.001), 1e-4)
}

func TestAProfileGivesTheSameAnswersByEveryMethod(t *testing.T) {
	link := linkOf("wan", users(10, 1<<14, 9))
	link.Capacity, link.Queue = new(30e6), &snapshot.Queue{Burst: 3000, Limit: 1e6}
	for _, method := range predict.Methods() {
		target := Target{99.9, 0.02, string(method)}
		want := planned(t, Question{Inputs: []Input{{link, 2}}, Target: target})
		got := planned(t, Question{Inputs: []Input{{viaProfile(t, link), 2}}, Target: target})
		if diff := cmp.Diff(want, got); diff != "" || got.Burst != 3000 || got.Link.Capacity != 30e6 {
			t.Errorf("%s: burst %g, link %+v %s", method, got.Burst, got.Link, diff)
		}
	}
}

func TestWhatCannotBeKnownIsSaid(t *testing.T) {
	short := linkOf("short\x1b[2J", users(10, 5000, 10))
	short.Capacity, short.Queue = new(8e6), &snapshot.Queue{Limit: 1000}
	short.Warn("behind_queue", "Seen after the queue.")
	short.Warn("no_hurst", "Of no concern to a plan.")
	p := planned(t, Question{Inputs: []Input{{short, 1}}, Target: Target{99.9, 0.001, "product"}, Overflow: 1e-6})
	text := strings.Join(strings.Fields(textOf(t, p)), " ") + report.Printable(strings.Join(p.Warnings, " "))
	for _, want := range []string{
		"It does not fit in 64 Mbit/s", "The data are too short to be sure.", "too short for p99.9", "overflow probability of 1e-06",
		"a smaller --bin", "buffer of 1 kB is too small", "Seen after the queue.", "Growth none",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from: %s", want, text)
		}
	}
	if p.Supported || p.Link.Growth.MoreUsers != nil || p.Link.Headroom >= 0 || strings.Contains(text, "no concern") || strings.Contains(text, "\x1b") {
		t.Errorf("got %+v: %q", p.Link, text)
	}
}

func TestSteadyTraffic(t *testing.T) {
	steady := []Input{{linkOf("steady", slices.Repeat([]float64{1000}, 20_000)), 1}}
	p := planned(t, Question{Inputs: steady, Target: usual, Capacity: 10.5e6})
	wantNear(t, "the capacity", p.Required, 1e6, 1e-3)
	wantNear(t, "scaled growth", p.Link.Growth.Scaled, 10.5, 1e-3)
	wantNear(t, "growth in users", *p.Link.Growth.MoreUsers, 10.5, 1e-3)
	if *p.Sources[0].MoreFit != 9 {
		t.Errorf("%d more fit, want 9", *p.Sources[0].MoreFit)
	}
	if over := planned(t, Question{Inputs: steady, Target: usual, Capacity: 1e6}).Link; over.Fits || over.Delay != nil || over.Buffer != nil {
		t.Errorf("at a load of 1: %+v", over)
	}
}

func TestUnusableInputsAreNamed(t *testing.T) {
	good := Input{linkOf("good", users(1, 5000, 11)), 1}
	for want, link := range map[string]*snapshot.Link{
		`"idle" carried no traffic`:   linkOf("idle", make([]float64, 5000)),
		`"brief" has too little data`: linkOf("brief", []float64{1, 2}),
		`"none" has too little data`:  {Name: "none"},
	} {
		if _, err := Make(Question{Inputs: []Input{good, {link, 1}}, Target: usual}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
