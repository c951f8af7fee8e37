package monitor

import (
	"fmt"
	"math"
	"time"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/estimate"
	"github.com/qmond/qmond/internal/shaper"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
)

// warnOfAssumptions says where the formulas' assumptions fail, and what that means for the figures.
func (p *Pipeline) warnOfAssumptions(link *snapshot.Link, status capture.Status) {
	if p.inWindow(p.lastGap) {
		link.Warn("gaps", "Part of the window was not observed. The figures rest on the other "+units.Seconds(link.Observed)+", and a burst in the gap is not in them.")
	}
	if b := link.VirtualDelay.Buckets; len(b) > 0 && b[0].Low > 0 && link.Window > 0 && link.State != snapshot.Overloaded && p.virtual.Limit == 0 && !p.anchored() {
		link.Warn("standing_backlog", "The virtual queue is still draining an earlier overload, which a real buffer would have dropped, so virtual reads high. Give the buffer's size with --limit.")
	}
	if link.State == snapshot.Idle {
		return
	}
	if shift, found := estimate.LevelShift(link.Summary); found {
		link.Warn("level_shift", fmt.Sprintf("The mean rate stepped from %s to %s about %.0f%% of the way through. A step passes for long-range dependence, so H and the fitted models read high, and the delays mix two kinds of load. Look at each part by itself, or use a shorter window.",
			units.Rate(shift.Before), units.Rate(shift.After), 100*shift.At))
	}
	if link.Capacity == nil {
		return
	}
	p.warnOfVantage(link, status)
	p.warnOfQueue(link)
	p.warnOfScale(link)
	if p.saturated(link) {
		link.Warn("saturated", "The link was saturated for seconds on end. If that is TCP, it sets its rate by the queue: the delay follows the buffer's size, not the bursts, and TCP would fill a larger capacity too. Believe measured and virtual, not the predictions; the cure is a shorter buffer or an AQM such as cake.")
	}
}

// behindQueue reports whether the packets counted are known to have passed the queue asked about.
func (p *Pipeline) behindQueue(status capture.Status) bool {
	return p.predictsBottleneck() && (p.bottleneck.BehindQueue || status.BehindQueue)
}

func (p *Pipeline) warnOfVantage(link *snapshot.Link, status capture.Status) {
	const effect = " Bursts have been smoothed by then, so the predicted delays read far too low."
	switch {
	case status.BehindQueue:
		link.Warn("behind_queue", "libpcap sees outgoing packets after this interface's queue."+effect+" Use the ebpf back end, or capture where the traffic comes in.")
	case status.Direction == capture.Ingress && p.behindQueue(status):
		link.Warn("behind_queue", "Incoming packets have already waited at the sender's end of this link."+effect+" Watch the sender's egress, or give the capacity of the link that they leave by.")
	case looksShaped(link):
		link.Warn("behind_queue", "The traffic runs at just the capacity and no faster, as if it was recorded after the queue."+effect+" Record it where it comes in.")
	}
}

// looksShaped reports whether the busiest window, each time it doubles, gains
// just what the capacity lets through. A token bucket adds a constant, which
// cancels. Unshaped traffic's gain passes through that figure and does not stay.
func looksShaped(link *snapshot.Link) bool {
	const tolerance, slack, neededDoublings = 0.02, 0.1, 3
	run, found := 0, false
	for j := 1; j < len(link.Scales); j++ {
		gain := (2*link.Scales[j].PeakRate - link.Scales[j-1].PeakRate) / *link.Capacity
		if run++; math.Abs(gain-1) > tolerance {
			run = 0
		}
		// Whole packets make the finest scales uneven, but later nothing may outrun the link.
		found = run >= neededDoublings || found && gain < 1+slack
	}
	return found && *link.Load < 1-slack
}

func (p *Pipeline) warnOfQueue(link *snapshot.Link) {
	if b := p.bottleneck; b.Origin == shaper.OriginShaper && b.Rate < p.virtual.Capacity && !p.predictsBottleneck() {
		link.Warn("slower_shaper", fmt.Sprintf("The capacity given is above the %s of %s. The predictions are for the capacity given, but packets meet the measured delay. Leave the capacity out to follow the shaper.", units.Rate(b.Rate), b.Detail))
	}
	if link.Window == 0 && *link.Load < 1e-3 {
		link.Warn("tiny_load", "The load is under 0.1%. If that is a surprise, check the capacity's unit, the direction chosen, and whether the file's times are in seconds (--time-unit).")
	}
	if kind := p.bottleneck.FairQueue; kind != "" && p.predictsBottleneck() {
		link.Warn("fair_queue", kind+" lets sparse flows, such as calls and DNS, skip the queue. The figures are for the traffic as a whole: bulk flows wait about this long, and sparse ones far less.")
	}
	d, ok := p.headline(link)
	switch full := p.virtual.Limit / p.virtual.Capacity; {
	case p.measuring() && p.inWindow(p.measured.droppedAt):
		link.Warn("drops", "The queue dropped packets in this window. The delays are those of the packets that it kept, and the predictions, which count every arrival, can read high.")
	case ok && full > 0 && d.Seconds >= full:
		link.Warn("drops", "The buffer fills at this percentile. Delay stops at "+units.Seconds(full)+" only because packets are dropped instead.")
	}
}

func (p *Pipeline) warnOfScale(link *snapshot.Link) {
	d, ok := p.headline(link)
	switch {
	case !ok || d.CriticalScale == nil:
	case *d.CriticalScale > link.Observed/8:
		cure := "Lengthen the window (--window)."
		if link.Window == 0 {
			cure = "Record for longer."
		}
		link.Warn("coarsest_scale", "The critical time scale is among the longest that the data hold, so the delay rests on one or two events and longer bursts would raise it. "+cure)
	case *d.CriticalScale <= link.Bin && p.settings.Bin > 100*time.Microsecond:
		link.Warn("finest_scale", "The critical time scale is the finest measured, so shorter bursts may add up to "+units.Seconds(link.Bin)+" of delay. Use a smaller bin (--bin) if that matters.")
	}
}
