package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
)

// grid is the sample as one dialect divides it.
type grid struct {
	dialect
	cells [][][]byte // by line; nil for a comment
	rows  [][][]byte // those that look like data
	first int        // the line of the first of these
	width int        // the commonest among them
}

// divide finds the separator under which the most lines hold a time and a size.
func (l *layout) divide(sample []line) (grid, error) {
	if l.options.SizeColumn == "" && slices.ContainsFunc(sample[:min(20, len(sample))], func(s line) bool { return tcpdumpLine.Match(s.text) }) {
		return grid{}, errors.New("tcpdump's printed output, whose lengths leave out the headers: give qmond the capture itself, from tcpdump -w")
	}
	need := 2
	if l.options.RowWidth > 0 {
		need = 1
	}
	single := newGrid(sample, dialect{separator: '\n'}, 1)
	if need == 1 && single.first >= 0 && l.options.SizeColumn == "" && 2*len(single.rows) > len(sample)-single.first {
		if alone, err := l.standsAlone(single, sample); alone || err != nil {
			return single, err
		}
	}
	best := grid{first: -1}
	// Unless a later one does clearly better, the first wins:
	// a comma inside "0,5;60" or "0,5 60" is a decimal one.
	for _, separator := range []byte("\t;| ,") {
		g := newGrid(sample, dialect{separator: separator}, need)
		if g.first < 0 || !bytes.Contains(sample[g.first].text, []byte{separator}) && g.width < 2 {
			continue
		}
		if g.beats(best) {
			best = g
		}
	}
	switch {
	case need == 2 && len(single.rows) > len(best.rows):
		return best, errors.New("a single column of numbers: if each is the bytes of one interval, give its length with --row-width, such as 1ms; " +
			"otherwise export both the time and the size")
	case best.first >= 0:
		return best, nil
	case need == 1 && single.first >= 0:
		return single, nil
	}
	for _, s := range slices.Backward(sample) {
		if !isComment(s.text) {
			return best, fmt.Errorf("no row holds a time and a size, as \"0.001340 1090\" does (line %d is %s): "+
				"export both, as with tshark -T fields -e frame.time_epoch -e frame.len", s.number, quote(s.text))
		}
	}
	return best, errors.New("only comments and blank lines: expected rows of a time and a size, such as \"0.001340 1090\"")
}

// standsAlone reports whether lines that each read as one number are meant so:
// "1,600" and "1 600" could also be a row's number and its bytes.
func (l *layout) standsAlone(single grid, sample []line) (bool, error) {
	all := func(mark byte) bool {
		return !slices.ContainsFunc(single.rows, func(row [][]byte) bool { return bytes.IndexByte(row[0], mark) < 0 })
	}
	switch {
	case all(' '):
		return false, nil
	case !all(',') || l.options.Decimal != "":
		return true, nil
	case single.first > 0 && !isComment(sample[single.first-1].text):
		return bytes.IndexByte(sample[single.first-1].text, ',') < 0, nil
	}
	return false, fmt.Errorf("%s may be one number or two columns: say which with --decimal or --size-column", quote(single.rows[0][0]))
}

var tcpdumpLine = regexp.MustCompile(`^[\d:. -]+ (\S+ +){0,2}(IP6? )?\S+ > \S+[:,] `)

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

// beats compares a grid with one whose separator is preferred.
func (g grid) beats(other grid) bool {
	switch {
	case 4*len(g.rows) > 5*len(other.rows):
		return true
	case g.separator == ' ' && other.separator == '\t': // tabs that only line columns up
		return g.even() && (len(g.rows) > len(other.rows) || len(g.rows) == len(other.rows) && !other.even())
	}
	return g.separator == ',' && 2*len(g.rows) > len(other.rows) && other.cutsThroughCSV()
}

// even reports whether all rows have as many cells.
func (g grid) even() bool {
	return !slices.ContainsFunc(g.rows, func(row [][]byte) bool { return len(row) != len(g.rows[0]) })
}

// cutsThroughCSV reports whether the cells still hold commas that belong to no number.
func (g grid) cutsThroughCSV() bool {
	bad := 0
	for _, row := range g.rows {
		if slices.ContainsFunc(row, func(cell []byte) bool { return bytes.Contains(cell, []byte{','}) && !isValue(cell) }) {
			bad++
		}
	}
	return 2*bad > len(g.rows)
}
