// Package report writes a link's figures for a person at a terminal.
package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
)

// Text writes the report of a recording. Warnings are not part of it: see Warnings.
func Text(w io.Writer, link *snapshot.Link) error {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "%s\n\n%s\n\n", Printable(link.Name), Printable(link.Verdict))
	writeTotals(table, link)
	writeDelays(table, link)
	writeTargets(table, link)
	writePeaks(table, link)
	writeCharacter(table, link)
	return table.Flush()
}

func writeTotals(w io.Writer, link *snapshot.Link) {
	noun := "packets"
	if link.Packets == 1 {
		noun = "packet"
	}
	fmt.Fprintf(w, "Traffic\t%d %s, %s in %s", link.Packets, noun, units.Size(float64(link.Bytes)), units.Seconds(link.Duration))
	if link.Mean != nil {
		fmt.Fprintf(w, ", mean %s", units.Rate(*link.Mean))
	}
	fmt.Fprintln(w)
	if link.Capacity == nil {
		return
	}
	parts := []string{fmt.Sprintf("%s (%s/s), %s", units.Rate(*link.Capacity), units.Size(*link.Capacity), link.Queue.Detail)}
	for _, extra := range []struct {
		name  string
		bytes float64
	}{{"burst", link.Queue.Burst}, {"buffer", link.Queue.Limit}, {"overhead", link.Queue.Overhead}} {
		if extra.bytes != 0 {
			parts = append(parts, extra.name+" "+units.Size(extra.bytes))
		}
	}
	if link.Load != nil {
		parts = append(parts, "load "+units.Load(*link.Load))
	}
	fmt.Fprintf(w, "Capacity\t%s\n", strings.Join(parts, "; "))
}

var methodNotes = map[string]string{
	snapshot.Virtual: "these very packets in a simulated queue",
	"product":        "predicted from the bursts at each time scale",
	"multifractal":   "predicted from their moments",
	"max":            "a lower bound on product",
	"sum":            "an upper bound on product",
	"wig":            "a Gaussian model; often reads low",
	"mwm":            "a cascade model; extrapolates to rare tails",
	"fbm":            "a Gaussian model with one H",
	"multifbm":       "a Gaussian model with several H; a lower bound",
}

func writeDelays(w io.Writer, link *snapshot.Link) {
	var header, order []string
	rows, unsupported := map[string][]string{}, false
	for _, d := range link.Delay {
		if rows[d.Method] == nil {
			order = append(order, d.Method)
		}
		if len(order) == 1 {
			header = append(header, "p"+units.Percentile(d.Percentile))
		}
		cell := units.Seconds(d.Seconds)
		if !d.Supported {
			cell, unsupported = cell+" *", true
		}
		rows[d.Method] = append(rows[d.Method], cell)
	}
	if len(order) == 0 {
		return
	}
	fmt.Fprintf(w, "\nQueueing delay\t%s\t\n", strings.Join(header, "\t"))
	for _, method := range order {
		fmt.Fprintf(w, "  %s\t%s\t%s\n", method, strings.Join(rows[method], "\t"), methodNotes[method])
	}
	if unsupported {
		fmt.Fprintln(w, "  * the recording is too short to support this figure")
	}
}

func writeTargets(w io.Writer, link *snapshot.Link) {
	if len(link.Targets) == 0 {
		return
	}
	fmt.Fprintln(w, "\nTarget\tResult\tCapacity needed")
	for _, t := range link.Targets {
		result, needed := "unknown", "unknown"
		if t.Met != nil {
			result = map[bool]string{true: "met", false: "MISSED"}[*t.Met]
		}
		if result == "met" && link.Warns("drops") {
			result = "met, by dropping"
		} else if result == "met" && link.Warns("behind_queue") {
			result = "met, in doubt"
		}
		if t.RequiredCapacity != nil {
			needed = units.RateAtLeast(*t.RequiredCapacity)
		}
		fmt.Fprintf(w, "  p%s within %s, by %s\t%s\t%s\n", units.Percentile(t.Percentile), units.Seconds(t.Limit), t.Method, result, needed)
	}
}

// writePeaks draws what an average hides: the peak rate at every other time scale.
func writePeaks(w io.Writer, link *snapshot.Link) {
	if link.Mean == nil || *link.Mean == 0 {
		return
	}
	const barWidth = 30
	critical := criticalScale(link)
	highest := link.Scales[0].PeakRate
	fmt.Fprintln(w, "\nBusiest\tRate\t")
	stride := max(2, (len(link.Scales)+8)/9)
	for j, s := range link.Scales {
		if j%stride != 0 && s.Seconds != critical {
			continue
		}
		// Peaks span orders of magnitude, so the bar is the logarithm of peak over mean.
		length := 1 + barWidth*math.Log(max(1, s.PeakRate / *link.Mean))/math.Log(max(2, highest / *link.Mean))
		note := units.Number(s.PeakRate / *link.Mean) + " × mean"
		if link.Capacity != nil {
			note = units.Number(s.PeakRate / *link.Capacity) + " × capacity"
		}
		if s.Seconds == critical {
			note += "  <- critical time scale"
		}
		fmt.Fprintf(w, "  %s\t%s\t%s %s\n", units.Seconds(s.Seconds), units.Rate(s.PeakRate), strings.Repeat("#", int(length)), note)
	}
}

// criticalScale returns product's for the first target, or else for the highest percentile.
func criticalScale(link *snapshot.Link) (seconds float64) {
	for _, d := range link.Delay {
		if d.Method == "product" && d.CriticalScale != nil && (len(link.Targets) == 0 || d.Percentile == link.Targets[0].Percentile) {
			seconds = *d.CriticalScale
		}
	}
	return seconds
}

var kindNotes = map[string]string{
	"short-range":  "Bursts average out over longer times",
	"monofractal":  "Bursts persist over long times",
	"multifractal": "Bursts persist over long times, and some are far sharper than the rest",
}

func writeCharacter(w io.Writer, link *snapshot.Link) {
	h := link.Hurst
	if h == nil {
		return
	}
	text := ""
	if c := link.Character; c != nil {
		text = fmt.Sprintf("%s: %s from %s to %s. ", cmp.Or(kindNotes[c.Kind], "Scaling"), c.Kind, units.Seconds(c.From), units.Seconds(c.To))
	}
	text += fmt.Sprintf("Hurst parameter %.2f (95%%: %.2f to %.2f), fitted from %s to %s.", h.Value, h.Low, h.High, units.Seconds(h.From), units.Seconds(h.To))
	fmt.Fprintf(w, "\n%s\n", Wrap(text, ""))
}
