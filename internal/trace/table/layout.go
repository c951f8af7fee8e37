package table

import (
	"fmt"
	"regexp"
	"slices"
)

// layout is where a table keeps its times and sizes, and how it writes them.
type layout struct {
	options Options
	warn    func(code, text string)

	dialect
	header []byte // its line, or nil
	width  int    // cells in a row
	closed bool   // the last column is a number, so a further cell shows a broken row

	time, date, size int // columns; -1 for none
	addresses        []addressColumn

	times        timeParser
	gaps         bool
	sizeUnit     float64 // bytes
	sizeMark     byte
	sizeMarkSure bool
}

type addressColumn struct {
	column      int
	destination bool
}

// detect fills in the layout, and returns where in the sample the data begin.
func (l *layout) detect(sample []line) (first int, err error) {
	g, err := l.divide(sample)
	if err != nil {
		return 0, err
	}
	l.dialect, l.width = g.dialect, g.width
	head := findHeader(g, sample, l.options)
	if head.line >= 0 {
		// R and pandas number the rows, and give that column no name.
		if len(head.names) == g.width-1 && describeColumns(g, nil)[0].counting && head.names[0].timeRank+head.names[0].sizeRank > 0 {
			head.names = slices.Insert(head.names, 0, name{notSize: true})
		}
		l.header = sample[head.line].text
		if l.separator != ' ' || len(head.names) > l.width {
			l.width = len(head.names)
		}
	}
	columns := describeColumns(g, head.names)
	if err := l.chooseColumns(columns, head); err != nil {
		return 0, err
	}
	l.closed = l.width-1 == l.time || l.width-1 == l.size
	if err := l.chooseConventions(columns, sample[:g.first]); err != nil {
		return 0, err
	}
	// A broken first row must fail like any other, and not pass for a title.
	for first = head.end; first < g.first; first++ {
		cells := g.cells[first]
		if head.known && slices.ContainsFunc(cells, hasDigit) || isValue(cellAt(cells, l.time)) || onlyNumbers.Match(sample[first].text) {
			break
		}
		if len(cells) == l.width && hasDigit(cellAt(cells, l.size)) {
			l.warn("skipped_rows", fmt.Sprintf("line %d was taken for a title and left out: correct it if it is data, or put # before it", sample[first].number))
		}
	}
	return first, nil
}

// onlyNumbers matches a row whose separator is not that of the others.
var onlyNumbers = regexp.MustCompile(`^\s*[\d.]+([\s,;|]+[\d.]+)+\s*$`)

func hasDigit(cell []byte) bool { return slices.ContainsFunc(cell, isDigit) }
