package top

import (
	"fmt"
	"slices"
	"strings"

	"github.com/qmond/qmond/internal/report"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
	"github.com/qmond/qmond/internal/view"
)

// verdict returns a link's sentence and its warnings.
func verdict(row view.Row, outdated bool, width int) []line {
	text := row.Name + ": "
	if row.StaleFor > 0 {
		text += "not updated for " + units.Seconds(row.StaleFor) + ". "
	}
	if row.StaleFor > 0 || outdated {
		text += "Last known: "
	}
	lines := wrap(text+row.Link.Verdict, bold, width)
	for _, warning := range row.Link.Warnings {
		lines = append(lines, wrap("! "+warning, toneStyles[view.Unknown], width)...)
	}
	return lines
}

// methods returns the goal's percentile by each method, with its score and forecast.
func methods(row view.Row) []line {
	l, percentile := row.Link, row.Goal.Percentile
	var lines []line
	for _, d := range l.Delay {
		if d.Percentile != percentile {
			continue
		}
		text := "  " + pad(d.Method, 14) + pad(units.Seconds(d.Seconds)+star(d.Supported), 10)
		for _, s := range l.Scores {
			if s.Method == d.Method && s.Percentile == percentile {
				text += pad("off by x"+units.Number(s.Error), 14)
			}
		}
		for _, f := range l.Forecast {
			if f.Method == d.Method && f.Percentile == percentile {
				text = pad(text, 40) + "next window " + units.Seconds(f.Low) + " to " + units.Seconds(f.High)
			}
		}
		lines = append(lines, line{text: report.Printable(text)})
	}
	if lines == nil {
		return nil
	}
	heading := "p" + units.Percentile(percentile) + " by method"
	if slices.ContainsFunc(l.Delay, func(d snapshot.Delay) bool { return d.Percentile == percentile && !d.Supported }) {
		heading += " (* too little data for this percentile)"
	}
	return append([]line{{}, {heading, bold}}, lines...)
}

// peaks draws the peak rate at each time scale as a bar, in at most height lines.
func peaks(row view.Row, width, height int) []line {
	const labels = 25 // the columns before a bar
	scales, room, height := row.Link.Scales, min(60, width-labels-1), height-2
	highest, capacity := 0.0, 0.0
	for _, s := range scales {
		highest = max(highest, s.PeakRate)
	}
	if highest == 0 || room < 5 || height < 3 {
		return nil
	}
	heading := "Peak rate by time scale"
	if row.Capacity != nil {
		capacity, heading = *row.Capacity, heading+" (| capacity, # above it)"
	}
	length := func(rate float64) int { return max(0, int(float64(room)*rate/max(highest, capacity)+0.5)) }
	lines := []line{{}, {heading, bold}}
	for i := 0; i < len(scales); i += (len(scales) + height - 1) / height {
		peak := length(scales[i].PeakRate)
		bar := strings.Repeat("=", peak)
		if mark := length(capacity); capacity > 0 {
			if scales[i].PeakRate > capacity {
				peak = max(peak, mark+1)
			}
			bar = pad(bar[:min(len(bar), mark)], mark) + "|" + strings.Repeat("#", max(0, peak-mark))
		}
		lines = append(lines, line{text: fmt.Sprintf("  %8s %12s  %s", units.Seconds(scales[i].Seconds), units.Rate(scales[i].PeakRate), bar)})
	}
	return lines
}
