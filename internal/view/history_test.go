package view

import (
	"math"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/google/go-cmp/cmp"

	"github.com/qmond/qmond/internal/snapshot"
)

const epoch = 1 << 30

// update is a snapshot some seconds after epoch. With a negative delay the link is down.
func update(second int, delay float64) *snapshot.Link {
	l := &snapshot.Link{State: snapshot.Down, Refresh: 1, Time: time.Unix(epoch+int64(second), 0), Targets: []snapshot.Target{{Name: "t", Limit: 1}}}
	if delay >= 0 {
		l.State, l.Targets[0].Seconds = snapshot.Estimating, &delay
	}
	if delay > 1 {
		l.Targets[0].Alert = &snapshot.Alert{State: snapshot.AlertFiring}
	}
	return l
}

func TestOutagesAreBreaks(t *testing.T) {
	var h History
	for second, delay := range []float64{0.5, 2, 2, -1, -1, 0.5} {
		h.Add(update(second, delay))
	}
	h.Add(update(100, 0.25)) // the process was stopped
	c := h.Course("t")
	if diff := cmp.Diff(Spans{{epoch + 2, epoch + 4}, {epoch + 5, epoch + 100}}, c.Blind); diff != "" {
		t.Errorf("blind: %s", diff)
	}
	if diff := cmp.Diff(Spans{{epoch, epoch + 2}}, c.Firing); diff != "" {
		t.Errorf("firing: %s", diff)
	}
	if got, _ := c.Judged.MarshalJSON(); string(got) != "[0.5,2,2,null,null,null,null,0.5,null,0.25]" {
		t.Errorf("delays: %s", got)
	}
}

func TestDaysOfHistoryStaySmallAndKeepPeaksAndOutages(t *testing.T) {
	const end, peakAt, outageAt = 2 * 86400, 100_000, 150_000
	var h History
	for second := range end {
		switch second {
		case peakAt:
			h.Add(update(second, 8))
		case outageAt:
			h.Add(update(second, -1))
		default:
			h.Add(update(second, 0.5))
		}
	}
	if size := cap(h.tracks["t"].slots) * int(unsafe.Sizeof(slot{})); size > 24_000 {
		t.Errorf("a goal's history takes %d bytes", size)
	}
	c := h.Course("t")
	if span := c.Times[len(c.Times)-1] - c.Times[0]; math.Abs(span-86400) > 300 || !slices.IsSorted(c.Times) {
		t.Errorf("covers %g s, want a day in order", span)
	}
	if i := slices.Index(c.Judged, 8); i < 0 || math.Abs(c.Times[i]-epoch-peakAt) > 300 {
		t.Error("the one-second peak was lost")
	}
	if len(c.Blind) != 1 || c.Blind[0][0] > epoch+outageAt || c.Blind[0][1] < epoch+outageAt {
		t.Errorf("the one-second outage became %v", c.Blind)
	}
}

func TestClockSteps(t *testing.T) {
	for name, step := range map[string]int{"back": -3600, "forward by years": 1 << 29} {
		var h History
		for _, second := range []int{0, 1, 2, step, step + 1} {
			h.Add(update(second, 0.5))
		}
		if diff := cmp.Diff([]float64{float64(epoch + step), float64(epoch + step + 1)}, h.Course("t").Times); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestRemovedTargetIsForgotten(t *testing.T) {
	var h History
	h.Add(update(0, 0.5))
	renamed := update(1, 0.5)
	renamed.Targets[0].Name = "u"
	h.Add(renamed)
	if h.Course("t") != nil || len(h.Course("u").Times) != 1 {
		t.Error("the history does not follow the targets")
	}
}

func TestMissingPartOfAFileIsABreak(t *testing.T) {
	c := timeline(&snapshot.Link{Capacity: new(1.0), Timeline: []snapshot.TimePoint{{Offset: 0, Delay: 1}, {Offset: 2, Delay: 2}, {Offset: 10, Delay: 3}}})
	if got, _ := c.Virtual.MarshalJSON(); string(got) != "[1,2,null,3]" || !slices.Equal(c.Blind, Spans{{4, 10}}) {
		t.Errorf("delays %s, blind %v", got, c.Blind)
	}
}
