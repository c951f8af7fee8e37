package table

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// marks is what a column's numbers show of their decimal mark.
type marks struct {
	shown    byte   // the mark that most of them allow alone, or 0
	doubtful []byte // a number that allows both, such as "1,514"
	plain    bool   // some number has no mark
}

func marksOf(c column) (m marks) {
	points := 0
	for _, cell := range c.cells {
		_, point := parseNumber(cell, '.')
		_, comma := parseNumber(cell, ',')
		switch {
		case isAmbiguous(cell):
			m.doubtful = cell
		case point && comma:
			m.plain = true
		case point:
			points++
		case comma:
			points--
		}
	}
	if points > 0 {
		m.shown = '.'
	} else if points < 0 {
		m.shown = ','
	}
	return m
}

// doubtfulMark returns the mark in the doubtful number, or 0.
func (m marks) doubtfulMark() byte {
	if i := bytes.IndexAny(m.doubtful, ".,"); i >= 0 {
		return m.doubtful[i]
	}
	return 0
}

// chooseConventions settles decimal marks and units. Above are the lines before the data.
func (l *layout) chooseConventions(columns []column, above []line) error {
	size := columns[l.size]
	l.sizeUnit = cmp.Or(sizeUnitWords[strings.ToLower(l.options.SizeUnit)], size.sizeUnit, 1)
	flag := map[string]byte{"point": '.', "comma": ','}[l.options.Decimal]
	var times marks
	if l.time >= 0 {
		times = marksOf(columns[l.time])
	}
	sizes := marksOf(size)
	l.sizeMark, l.sizeMarkSure = cmp.Or(sizes.shown, flag, times.shown, '.'), sizes.shown != 0 || flag != 0
	if mark := sizes.doubtfulMark(); !l.sizeMarkSure && mark != 0 {
		// Beside "60", "1.514" is a count of bytes too; beside "60.000" it is not.
		switch counts := sizes.plain && l.sizeUnit <= 1; {
		case times.shown == mark:
			l.sizeMarkSure = !counts
		case times.shown == 0 && counts:
			l.sizeMark = '.' + ',' - mark
		case times.shown == 0:
			return ambiguousNumber(sizes.doubtful)
		}
	}
	l.doubtSizes(size)
	if l.time < 0 {
		return nil
	}

	c := columns[l.time]
	l.gaps = l.options.TimeGaps || c.gaps
	if c.gaps && strings.EqualFold(c.text, "frame.time_delta") {
		l.warn("guessed_times", "frame.time_delta skips the time of packets that a display filter hid: export frame.time_epoch instead")
	}
	l.times = timeParser{stamps: c.stamps, mark: cmp.Or(times.shown, flag, sizes.shown, times.doubtfulMark(), '.'), order: l.options.DateOrder}
	if c.stamps {
		l.findDateOrder(columns)
		return nil
	}
	if times.shown|flag|sizes.shown == 0 && l.times.mark == ',' && (times.plain || l.separator == ',') {
		return ambiguousNumber(times.doubtful)
	}
	if c.scattered && !l.gaps {
		l.warn("unordered_times", fmt.Sprintf("the times in column %s do not rise: give --time-gaps if each counts from the row before, "+
			"or else check --time-column", c.label()))
	}
	unit := cmp.Or(l.options.TimeUnit, c.timeUnit)
	if unit == "" {
		unit = l.guessTimeUnit(c, times.shown == 0 && times.doubtful == nil, above)
	}
	l.times.unit = timeUnits[unit]
	return nil
}

// doubtSizes warns of sizes that are probably not the bytes on the wire.
func (l *layout) doubtSizes(c column) {
	const evidence = 16
	largest, falls, rises, previous := 0.0, 0, 0, 0.0
	for _, cell := range c.cells {
		n, _ := parseNumber(cell, l.sizeMark)
		value := n.float()
		if value < previous {
			falls++
		} else if value > previous {
			rises++
		}
		largest, previous = max(largest, value), value
	}
	switch {
	case l.options.SizeColumn == "" && c.partial:
		l.warn("partial_sizes", fmt.Sprintf("column %s leaves out part of each packet, so the load is understated: export frame.len", c.label()))
	case falls == 0 && rises >= evidence && 2*rises > len(c.cells):
		l.warn("guessed_sizes", fmt.Sprintf("column %s only ever rises, like a counter, but was read as each row's own bytes: "+
			"export the differences, or name another column with --size-column", c.label()))
	case c.fractions && c.sizeUnit == 0 && l.options.SizeUnit == "" && (l.time >= 0 || largest < 10):
		l.warn("guessed_sizes", fmt.Sprintf("column %s holds fractions but was read as bytes: confirm or correct that with --size-unit", c.label()))
	}
}

func (l *layout) findDateOrder(columns []column) {
	dated := columns[l.time]
	if l.date >= 0 {
		dated = columns[l.date]
	}
	var last []byte
	for _, cell := range dated.cells {
		if s, ok := splitStamp(cell); ok {
			cell = s.date
		}
		if l.times.order == "" && !bytes.Equal(cell, last) {
			l.times.order, last = dateOrder(cell), cell
		}
	}
}

var unitInComment = regexp.MustCompile(`(?i)time(?:stamp)?s?.{0,12}?[ _(\[](ms|us|ns|(?:milli|micro|nano)seconds)\b`)

// guessTimeUnit takes times for seconds unless they only make sense as
// something else, and warns wherever that is a guess.
func (l *layout) guessTimeUnit(c column, whole bool, above []line) string {
	const year2001, year2040 = 1e9, 2.2e9
	doubt := func(format string, args ...any) {
		l.warn("guessed_times", fmt.Sprintf(format, args...)+": confirm or correct that with --time-unit")
	}
	for unit, perSecond := range map[string]float64{"ms": 1e3, "us": 1e6, "ns": 1e9} {
		if seconds := c.first / perSecond; seconds >= year2001 && seconds < year2040 {
			if unit != "ns" { // the others could be nanoseconds since boot
				doubt("the times have no unit, and were read as %s since 1970", unit)
			}
			return unit
		}
	}
	// Spreadsheets count days from 1900, and keep some ten decimals.
	serial := c.first > 36526 && c.first < 55000 && c.last-c.first < 1 && slices.ContainsFunc(c.cells, func(cell []byte) bool {
		n, _ := parseNumber(cell, l.times.mark)
		return n.exponent < -9
	})
	for _, s := range above {
		if m := unitInComment.FindSubmatch(s.text); m != nil && !bytes.Equal(s.text, l.header) {
			doubt("line %d speaks of %s, but the times were read as seconds", s.number, m[1])
		}
	}
	switch {
	case serial:
		doubt("the times look like a spreadsheet's count of days, but were read as seconds")
	case whole && c.last != c.first:
		doubt("the times are whole numbers with no unit, and were read as seconds")
	case len(c.cells) >= 200 && c.first < year2001 && c.last-c.first > 0.25*float64(len(c.cells)):
		doubt("the times have no unit, and as seconds they give under four packets a second")
	}
	return "s"
}
