// Package table reads times and sizes from text: plain columns, CSV from
// Wireshark or a spreadsheet, and tshark's fields. It works the layout out from
// the first lines, and then holds every row to it.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/qmond/qmond/internal/textfile"
)

// MaxTime bounds a row's time either way, in nanoseconds.
const MaxTime = 1<<62 - 1

// maxSize bounds a row's bytes.
const maxSize = 1e15

// The units that Options may name.
var (
	TimeUnits = []string{"s", "ms", "us", "ns", "days"}
	SizeUnits = []string{"bytes", "bits", "kB", "KiB"}
)

// Options settle what a table does not show. Messages refer to them by their flags.
type Options struct {
	TimeColumn, SizeColumn string // a header's name, or a number from 1
	TimeUnit, SizeUnit     string
	TimeGaps               bool          // each time counts from the row before
	Decimal                string        // "point" or "comma"
	DateOrder              string        // "dmy" or "mdy"
	RowWidth               time.Duration // the rows are this far apart, and need no times
}

func (o Options) check() error {
	for _, choice := range []struct {
		value   string
		allowed []string
	}{{o.TimeUnit, TimeUnits}, {o.SizeUnit, SizeUnits}, {o.Decimal, []string{"point", "comma"}}, {o.DateOrder, []string{"dmy", "mdy"}}} {
		if choice.value != "" && !slices.Contains(choice.allowed, choice.value) {
			return fmt.Errorf("%q is not one of %q", choice.value, choice.allowed)
		}
	}
	if o.RowWidth < 0 || o.RowWidth > 0 && (o.TimeColumn != "" || o.TimeGaps) {
		return errors.New("--row-width is a positive time that stands in for a column of times: leave out it, or --time-column and --time-gaps")
	}
	return nil
}

// Row is one line of data.
type Row struct {
	Time  int64 // nanoseconds
	Bytes uint64
}

// Reader yields a table's rows.
type Reader struct {
	layout
	lines *lines
	cells [][]byte // of the last row
	// inQuote is true while a quoted cell that is of no interest runs on over lines.
	inQuote bool
	elapsed int64   // when times are counted up
	owed    float64 // the fraction of a byte that rounding has left over
}

// NewReader works out the layout. It reports doubts to warn, now and while reading.
func NewReader(in io.Reader, o Options, warn func(code, text string)) (*Reader, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	r := &Reader{lines: newLines(textfile.NewReader(in)), layout: layout{options: o, warn: warn}}
	sample, err := r.lines.sample()
	if err != nil {
		return nil, err
	}
	first, err := r.detect(sample)
	if err != nil {
		return nil, err
	}
	r.lines.ahead = sample[first:]
	return r, nil
}

// Next returns the next row. It ends with io.EOF, or with io.ErrUnexpectedEOF
// if the last line is incomplete.
func (r *Reader) Next() (Row, error) {
	for {
		l, err := r.lines.next()
		if err != nil {
			return Row{}, err
		}
		if isComment(l.text) && !r.inQuote {
			continue
		}
		open := r.splitRow(l.text)
		row, err := r.parse()
		switch {
		case err == nil:
			r.inQuote = open
			return row, nil
		case r.inQuote:
			r.inQuote = bytes.Count(l.text, []byte{'"'})%2 == 0
		case r.passOver(l):
		case l.unended && (open || filled(r.cells) < r.width):
			return Row{}, io.ErrUnexpectedEOF
		default:
			return Row{}, fmt.Errorf("line %d: %w", l.number, err)
		}
	}
}

// splitRow fills cells, taking more lines if a quoted line break comes before
// a cell that is needed. It reports whether a quote is still open.
func (r *Reader) splitRow(text []byte) (open bool) {
	const maxBreaks = 100
	r.cells, open = r.split(r.cells[:0], text)
	for breaks := 0; open && !r.inQuote && len(r.cells) <= max(r.time, r.size) && breaks < maxBreaks && len(text) < maxLine; breaks++ {
		text = append(bytes.Clone(text), ' ') // the next line may take its place in the buffer
		more, err := r.lines.next()
		text = append(text, more.text...)
		if r.cells, open = r.split(r.cells[:0], text); err != nil {
			break
		}
	}
	return open
}

var errTotals = errors.New("a row of totals")

func (r *Reader) parse() (row Row, err error) {
	if isTotal(r.cells) {
		return row, errTotals
	}
	if len(r.cells) > r.width && r.closed {
		if extra := r.cells[r.width:]; !isComment(extra[0]) && !allEmpty(extra) {
			return row, fmt.Errorf("%d cells where %d are expected: put quotes round numbers that hold the separator", len(r.cells), r.width)
		}
	}
	if r.time >= 0 {
		if row.Time, err = r.times.parse(cellAt(r.cells, r.date), cellAt(r.cells, r.time)); err != nil {
			return row, err
		}
	}
	if r.gaps {
		if row.Time < 0 && -row.Time > r.elapsed || row.Time > MaxTime-r.elapsed {
			return row, errors.New("the times add up to something out of range: check --time-gaps and --time-unit")
		}
		r.elapsed += row.Time // also for a row that turns out to have no size
		row.Time = r.elapsed
	}
	if row.Bytes, err = r.parseSize(cellAt(r.cells, r.size)); err != nil {
		return row, err
	}
	if width := int64(r.options.RowWidth); width > 0 {
		if width > MaxTime-r.elapsed {
			return row, errors.New("the rows add up to centuries: check --row-width")
		}
		row.Time, r.elapsed = r.elapsed, r.elapsed+width
	}
	return row, nil
}

func (r *Reader) parseSize(cell []byte) (uint64, error) {
	n, ok := parseNumber(cell, r.sizeMark)
	if !ok {
		if before, _, commented := bytes.Cut(cell, []byte(" #")); commented {
			return r.parseSize(trim(before))
		}
	}
	switch {
	case !ok || n.negative && n.digits > 0:
		return 0, fmt.Errorf("%s is not a size: correct the row, or name the right column with --size-column", quote(cell))
	case n.exponent == 0 && r.sizeUnit == 1 && n.digits <= maxSize:
		return n.digits, nil
	case !r.sizeMarkSure && n.exponent != 0 && isAmbiguous(cell):
		return 0, ambiguousNumber(cell)
	}
	exact := n.float()*r.sizeUnit + r.owed
	if exact > maxSize {
		return 0, fmt.Errorf("%s is too large for a size: name the right column with --size-column", quote(cell))
	}
	whole := max(0, math.Round(exact))
	r.owed = exact - whole
	return uint64(whole), nil
}

// passOver reports whether a line that is no row may be left out.
func (r *Reader) passOver(l line) bool {
	switch {
	case allEmpty(r.cells) || r.header != nil && bytes.Equal(l.text, r.header) || string(l.text) == "\x1a": // DOS's end mark
	case isTotal(r.cells):
		r.warn("skipped_rows", fmt.Sprintf("line %d holds totals, and was left out", l.number))
	case r.time >= 0 && len(cellAt(r.cells, r.size)) == 0 && isValue(cellAt(r.cells, r.time)) && !l.unended && (r.separator != ' ' || r.width == 2):
		r.warn("empty_sizes", fmt.Sprintf("rows with no size, the first on line %d, were left out, so the load may be understated: "+
			"export frame.len, which every packet has", l.number))
	default:
		return false
	}
	return true
}

// HasAddresses reports whether the table has columns of sources or destinations.
func (r *Reader) HasAddresses() bool { return len(r.addresses) > 0 }

// Addresses yields the last row's addresses, each after whether it is a destination.
func (r *Reader) Addresses() iter.Seq2[bool, []byte] {
	return func(yield func(bool, []byte) bool) {
		for _, a := range r.addresses {
			if !yield(a.destination, cellAt(r.cells, a.column)) {
				return
			}
		}
	}
}

// quote makes a cell safe and short enough for a message.
func quote(cell []byte) string {
	if len(cell) == 0 {
		return "an empty cell"
	}
	return fmt.Sprintf("%.40q", cell)
}
