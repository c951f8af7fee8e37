package top

import (
	"slices"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/qmond/qmond/internal/report"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
	"github.com/qmond/qmond/internal/view"
)

type column struct {
	heading string
	// rank is the order in which columns go when the terminal is narrow, highest first.
	rank int
	cell func(view.Row) string
}

var columns = []column{
	{"LINK", 0, func(r view.Row) string { return r.Name }},
	{"STATE", 0, func(r view.Row) string { return r.Standing.Label }},
	{"DELAY", 1, func(r view.Row) string { return known(r.Goal.Seconds, units.Seconds) + star(r.Goal.Supported) }},
	{"TARGET", 2, target},
	{"LOAD", 3, func(r view.Row) string { return known(r.Load, units.Percent) }},
	{"CAPACITY", 5, func(r view.Row) string { return known(r.Capacity, units.Rate) }},
	{"NEEDS", 4, func(r view.Row) string { return known(r.Goal.RequiredCapacity, units.RateAtLeast) }},
	{"BURSTS", 6, func(r view.Row) string { return known(r.Goal.CriticalScale, units.Seconds) }},
	{"VIRTUAL", 8, observed(snapshot.Virtual)},
	{"MEASURED", 7, observed(snapshot.Measured)},
}

func known(value *float64, format func(float64) string) string {
	if value == nil {
		return "-"
	}
	return format(*value)
}

// star marks a percentile that the window is too short to support.
func star(supported bool) string {
	if supported {
		return ""
	}
	return "*"
}

// starred says whether any of a row's delays has a star.
func starred(r view.Row) bool {
	for _, method := range []string{snapshot.Virtual, snapshot.Measured} {
		if d, ok := r.Link.FindDelay(method, r.Goal.Percentile); ok && !d.Supported {
			return true
		}
	}
	return !r.Goal.Supported
}

func target(r view.Row) string {
	if r.Goal.Limit == 0 {
		return "p" + units.Percentile(r.Goal.Percentile) + " none"
	}
	return "p" + units.Percentile(r.Goal.Percentile) + " " + units.Seconds(r.Goal.Limit)
}

func observed(method string) func(view.Row) string {
	return func(r view.Row) string {
		if d, ok := r.Link.FindDelay(method, r.Goal.Percentile); ok {
			return units.Seconds(d.Seconds) + star(d.Supported)
		}
		return "-"
	}
}

// table returns a heading and a line for each row, in as many columns as fit.
func table(rows []view.Row, width int) []string {
	const gap = 2
	type filled struct {
		cells       []string
		rank, width int
	}
	var kept []filled
	total := -gap
	for i, c := range columns {
		f := filled{[]string{c.heading}, c.rank, len(c.heading)}
		for _, row := range rows {
			cell := report.Printable(c.cell(row))
			if i == 0 {
				cell = clip(cell, max(8, width/3))
			}
			f.cells, f.width = append(f.cells, cell), max(f.width, uniseg.StringWidth(cell))
		}
		kept, total = append(kept, f), total+f.width+gap
	}
	for rank := len(columns); rank > 0 && total > width; rank-- {
		if i := slices.IndexFunc(kept, func(f filled) bool { return f.rank == rank }); i >= 0 {
			total -= kept[i].width + gap
			kept = slices.Delete(kept, i, i+1)
		}
	}
	lines := make([]string, len(rows)+1)
	for i := range lines {
		for _, f := range kept {
			lines[i] += pad(f.cells[i], f.width+gap)
		}
		lines[i] = strings.TrimRight(lines[i], " ")
	}
	return lines
}
