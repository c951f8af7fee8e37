package monitor

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/shaper"
)

func TestATargetIsNotMetOnAMomentsData(t *testing.T) {
	s := testSettings("99.9:20ms")
	s.Window = 5 * time.Minute
	p := NewPipeline(s)
	bursts(p, 20)
	p.Gap(400_000)
	steady(p, 100, 2)
	if link := snap(t, p, capture.Status{}); link.Targets[0].Met != nil || !strings.HasSuffix(link.Verdict, "cannot be judged yet.") {
		t.Errorf("got %+v: %s", link.Targets[0], link.Verdict)
	}
	steady(p, 100, 8)
	if met := snap(t, p, capture.Status{}).Targets[0].Met; met == nil || !*met {
		t.Errorf("after 10 s met is %v", met)
	}
}

func TestVerdictNamesCauseAndCure(t *testing.T) {
	p := NewPipeline(testSettings("99:1s", "99.9:20ms"))
	bursts(p, 10)
	// 51 kB must drain in the burst's own bin and 20 more: 2.43 MB/s.
	want := "p99.9 is 50 ms against a target of 20 ms; bursts of about 1 ms cause it; 19.5 Mbit/s would meet it."
	if link := snap(t, p, capture.Status{}); link.Verdict != want || math.Abs(*link.Targets[1].Headroom-(21.0/51-1)) > 1e-6 {
		t.Errorf("got %q with headroom %v", link.Verdict, *link.Targets[1].Headroom)
	}
}

func TestATargetIsNeverMetFromBehindItsQueue(t *testing.T) {
	p := NewPipeline(testSettings("99.9:20ms"))
	p.setBottleneck(shaper.Bottleneck{Origin: shaper.OriginShaper, Rate: 1e6})
	steady(p, 500, 10)
	link := snap(t, p, capture.Status{BehindQueue: true})
	if target := link.Targets[0]; target.Met != nil || target.RequiredCapacity != nil || !slices.Contains(link.WarningCodes, "behind_queue") {
		t.Errorf("got %+v with %v", target, link.WarningCodes)
	}
}

func TestAForecastTargetWaitsForItsPast(t *testing.T) {
	p := NewPipeline(testSettings("99.9:40ms:forecast"))
	for second := 1; second <= 45; second++ {
		bursts(p, 1)
		target := snap(t, p, capture.Status{}).Targets[0]
		if second < 38 && target.Met != nil || second > 40 && (target.Met == nil || *target.Met || math.Abs(*target.Seconds-0.05) > 0.002) {
			t.Fatalf("after %d s: %+v", second, target)
		}
	}
}

func TestParseTarget(t *testing.T) {
	for _, text := range []string{"99.9:20ms", "99:500us:virtual", "99.9:1s:mwm:forecast", "50:1ms:forecast"} {
		if target, err := ParseTarget(text); err != nil || target.String() != text {
			t.Errorf("%q gave %v, %v", text, target, err)
		}
	}
	for text, cure := range map[string]string{"20ms": "99.9:20ms", "99.9:20": "unit", "100:20ms": "under 100", "99:1s:best": "product"} {
		if _, err := ParseTarget(text); err == nil || !strings.Contains(err.Error(), cure) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}
