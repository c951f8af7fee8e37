package table

import (
	"bytes"
	"errors"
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

// grid is the sample as one dialect divides it.
type grid struct {
	dialect
	cells [][][]byte // by line; nil for a comment
	rows  [][][]byte // those that look like data
	first int        // the line of the first of these
	width int        // the commonest among them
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
		if head.known && slices.ContainsFunc(cells, hasDigit) || isValue(cellAt(cells, l.time)) {
			break
		}
		if len(cells) == l.width && hasDigit(cellAt(cells, l.size)) {
			l.warn("skipped_rows", fmt.Sprintf("line %d was taken for a title and left out: correct it if it is data, or put # before it", sample[first].number))
		}
	}
	return first, nil
}

func hasDigit(cell []byte) bool { return slices.ContainsFunc(cell, isDigit) }

// divide finds the separator under which the most lines hold a time and a size.
func (l *layout) divide(sample []line) (grid, error) {
	need := 2
	if l.options.RowWidth > 0 {
		need = 1
	}
	single := newGrid(sample, dialect{separator: '\n'}, 1)
	if need == 1 && single.first >= 0 && l.options.SizeColumn == "" && 2*len(single.rows) > len(sample)-single.first {
		return single, nil
	}
	best := grid{first: -1}
	// On a tie the first wins: a comma inside "0,5;60" or "0,5 60" is a decimal one.
	for _, separator := range []byte("\t;| ,") {
		g := newGrid(sample, dialect{separator: separator}, need)
		if separator == ' ' && g.splitsBadly() {
			continue
		}
		if len(g.rows) > len(best.rows) {
			best = g
		}
	}
	switch {
	case need == 2 && len(single.rows) > len(best.rows):
		return best, errors.New("a single column of numbers: if each is the bytes of one interval, give its length with --row-width, such as 1ms; " +
			"otherwise export both the time and the size")
	case best.first >= 0:
		return best, nil
	}
	for _, s := range slices.Backward(sample) {
		if !isComment(s.text) {
			return best, fmt.Errorf("no row holds a time and a size, as \"0.001340 1090\" does (line %d is %s): "+
				"export both, as with tshark -T fields -e frame.time_epoch -e frame.len", s.number, quote(s.text))
		}
	}
	return best, errors.New("only comments and blank lines: expected rows of a time and a size, such as \"0.001340 1090\"")
}

var dateWithClock = regexp.MustCompile(`[-/. ]\d{2,4} +\d{1,2}:\d\d:\d\d`)

// newGrid takes a line for data if it has need values in columns that mostly hold values.
func newGrid(sample []line, d dialect, need int) grid {
	if d.separator == ' ' || d.separator == ',' {
		d.dates = slices.ContainsFunc(sample[:min(50, len(sample))], func(s line) bool {
			return !isComment(s.text) && dateWithClock.Match(s.text) && (d.separator == ' ' || bytes.Contains(s.text, []byte(", ")))
		})
	}
	g := grid{dialect: d, cells: make([][][]byte, len(sample)), first: -1}
	values, votes, candidates := make([][]int, len(sample)), map[int]int{}, 0
	for i, s := range sample {
		if isComment(s.text) {
			continue
		}
		g.cells[i], _ = d.split(nil, s.text)
		if comment := slices.IndexFunc(g.cells[i], isComment); comment > 1 && d.separator == ' ' {
			g.cells[i] = g.cells[i][:comment]
		}
		for column, cell := range g.cells[i][:min(maxColumns, len(g.cells[i]))] {
			if isValue(cell) {
				values[i] = append(values[i], column)
			}
		}
		if len(values[i]) >= need {
			candidates++
			for _, column := range values[i] {
				votes[column]++
			}
		}
	}
	widths := map[int]int{}
	for i, columns := range values {
		if columns = slices.DeleteFunc(columns, func(column int) bool { return 2*votes[column] < candidates }); len(columns) < need {
			continue
		}
		if g.rows = append(g.rows, g.cells[i]); g.first < 0 {
			g.first = i
		}
		width := filled(g.cells[i])
		if widths[width]++; widths[width] > widths[g.width] {
			g.width = width
		}
	}
	return g
}

// splitsBadly reports whether blanks cut through what is really CSV with text in it.
func (g grid) splitsBadly() bool {
	bad := 0
	for _, row := range g.rows {
		if slices.ContainsFunc(row[:min(2, len(row))], func(cell []byte) bool { return bytes.Contains(cell, []byte{','}) && !isValue(cell) }) {
			bad++
		}
	}
	return 2*bad > len(g.rows)
}
