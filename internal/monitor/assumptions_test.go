package monitor

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/shaper"
	"github.com/qmond/qmond/internal/synth"
)

func TestSaturationIsSeenInALongWindow(t *testing.T) {
	s := testSettings()
	s.Window = 24 * time.Hour
	p := NewPipeline(s)
	p.Idle(3600_000)
	steady(p, 1000, 6)
	if codes := snap(t, p, capture.Status{}).WarningCodes; !slices.Contains(codes, "saturated") {
		t.Errorf("got %v", codes)
	}
}

func TestWarnings(t *testing.T) {
	bursty := func(s capture.Sink) { generate(s, synth.MWMLike(synth.FGN(4e5, 1.2, 0.7, 1e-3), 10), 1, 10000) }
	for code, feed := range map[string]func(capture.Sink){
		"":               bursty,
		"finest_scale":   func(s capture.Sink) { bursts(s, 10) },
		"coarsest_scale": func(s capture.Sink) { steady(s, 200, 4); steady(s, 1500, 3); steady(s, 200, 3) },
		"saturated":      func(s capture.Sink) { steady(s, 100, 4); generate(s, synth.FGN(1e6, 0.3, 0.5, 1e-3), 1, 6000) },
		"level_shift": func(s capture.Sink) {
			generate(s, synth.FGN(3e5, 0.3, 0.5, 1e-3), 1, 6000)
			generate(s, synth.FGN(4e5, 0.3, 0.5, 1e-3), 2, 4000)
		},
		"behind_queue": func(s capture.Sink) {
			for range 50 { // a token bucket of 4 kB, and then 50 ms at the capacity
				s.Add(4000, 3)
				for range 50 {
					s.Add(1000, 1)
				}
				s.Idle(149)
			}
		},
	} {
		p := NewPipeline(testSettings())
		feed(p)
		got := snap(t, p, capture.Status{}).WarningCodes
		if code == "" && len(got) > 0 || code != "" && !slices.Contains(got, code) {
			t.Errorf("want %q, got %v", code, got)
		}
	}
}

func TestUnshapedTrafficRarelyLooksShaped(t *testing.T) {
	alarms := 0
	for seed := range uint64(100) {
		p := NewPipeline(testSettings())
		generate(p, synth.MWMLike(synth.FGN(float64(2+seed%5)*1e5, 1, 0.8, 1e-3), 11), seed, 10000)
		if snap(t, p, capture.Status{}).Warns("behind_queue") {
			alarms++
		}
	}
	if alarms > 2 {
		t.Errorf("%d false alarms in 100", alarms)
	}
}

func TestASlowerShaperIsNotHiddenByAGivenCapacity(t *testing.T) {
	p := NewPipeline(testSettings("99.9:20ms"))
	p.setBottleneck(shaper.Bottleneck{Origin: shaper.OriginShaper, Rate: 1e5})
	for range 1000 {
		p.polled(shaper.Sample{Backlog: 5000}, 0, 0)
		p.Add(900, 1)
		p.Idle(9)
	}
	if link := snap(t, p, capture.Status{}); !link.Warns("slower_shaper") || !strings.HasSuffix(link.Verdict, "but the kernel's queue measures more.") {
		t.Errorf("%s %v", link.Verdict, link.WarningCodes)
	}
}
