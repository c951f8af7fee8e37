package top

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/qmond/qmond/internal/report"
	"github.com/qmond/qmond/internal/view"
)

// screen is what top knows. It does no I/O.
type screen struct {
	address string
	rows    []view.Row
	// heard is when rows came, and failure why none have come since.
	heard   time.Time
	failure error
	// chosen names the link shown in detail, which stays chosen as the order changes.
	chosen string
}

// answer is the outcome of one request.
type answer struct {
	rows []view.Row
	err  error
}

func (s *screen) take(a answer) {
	if s.failure = a.err; a.err == nil {
		s.rows, s.heard = a.rows, time.Now()
		s.move(0)
		return
	}
	for i := range s.rows { // what was true may not be now
		s.rows[i].Standing = view.Standing{Label: "Unknown", Tone: view.Unknown}
	}
}

func (s *screen) index() int {
	return max(0, slices.IndexFunc(s.rows, func(r view.Row) bool { return r.Name == s.chosen }))
}

func (s *screen) move(by int) {
	if len(s.rows) > 0 {
		s.chosen = s.rows[min(max(s.index()+by, 0), len(s.rows)-1)].Name
	}
}

// lines returns one frame, no larger than the terminal.
func (s *screen) lines(width, height int) []line {
	lines := []line{{"qmond top  " + s.heard.Format(time.TimeOnly) + "  " + report.Printable(s.address), bold}}
	if s.failure != nil {
		lines = append(lines, wrap("UNREACHABLE since "+s.heard.Format(time.TimeOnly)+", trying again: "+s.failure.Error(), toneStyles[view.Bad], width)...)
	}
	help := "q quit"
	if len(s.rows) == 0 {
		lines = append(lines, line{text: noLinks})
	} else {
		cells, chosen := table(s.rows, width-2), s.index()
		lines = append(lines, line{pad("  "+cells[0], width), reverse})
		shown := min(len(s.rows), max(1, (height-len(lines))/2))
		first := min(max(0, chosen-shown/2), len(s.rows)-shown)
		for i := first; i < first+shown; i++ {
			mark := "  "
			if i == chosen {
				mark = "> "
			}
			lines = append(lines, line{mark + cells[i+1], toneStyles[s.rows[i].Standing.Tone]})
		}
		row := s.rows[chosen]
		lines = slices.Concat(lines, []line{{}}, verdict(row, s.failure != nil, width), methods(row))
		lines = append(lines, peaks(row, width, height-len(lines)-1)...)
		if len(s.rows) > 1 {
			help += fmt.Sprintf("   up/down link %d of %d", chosen+1, len(s.rows))
		}
	}
	frame := make([]line, height)
	copy(frame, lines)
	frame[height-1] = line{pad(help, width), reverse}
	for i := range frame {
		frame[i].text = clip(frame[i].text, width)
	}
	return frame
}

const noLinks = "The daemon is watching no link."

// plain returns every link once, for a pipe or a file.
func (s *screen) plain() string {
	if len(s.rows) == 0 {
		return noLinks + "\n"
	}
	lines := table(s.rows, math.MaxInt32)
	if slices.ContainsFunc(s.rows, starred) {
		lines = append(lines, "* too little data for this percentile")
	}
	for _, row := range s.rows {
		lines = append(lines, "")
		for _, l := range verdict(row, false, math.MaxInt32) {
			lines = append(lines, l.text)
		}
	}
	return strings.Join(lines, "\n") + "\n"
}
