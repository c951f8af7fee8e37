package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// maxColumns bounds the columns that are considered.
const maxColumns = 1024

// column is what the sample shows of one column.
type column struct {
	name
	index int
	cells [][]byte // those that are not empty

	numbers, stamps, dates bool // most cells are such
	fractions              bool // some number is not whole
	rising, counting       bool // the numbers hardly ever fall; they go up by one
	first, last            float64
}

func describeColumns(g grid, names []name) []column {
	columns := make([]column, min(maxColumns, max(g.width, len(names))))
	for i := range columns {
		c := &columns[i]
		if c.index = i; i < len(names) {
			c.name = names[i]
		}
		var numbers, stamps, dates, falls, ones int
		for _, row := range g.rows {
			cell := cellAt(row, i)
			if len(cell) == 0 {
				continue
			}
			c.cells = append(c.cells, cell)
			n, ok := anyNumber(cell)
			switch {
			case ok:
				value := n.float()
				if n.negative {
					value = -value
				}
				c.fractions = c.fractions || value != math.Trunc(value) && !isAmbiguous(cell)
				if numbers++; numbers == 1 {
					c.first = value
				} else if value < c.last {
					falls++
				} else if value == c.last+1 {
					ones++
				}
				c.last = value
			case isStamp(cell):
				stamps++
			case isDate(cell):
				dates++
			}
		}
		c.numbers, c.stamps, c.dates = 2*numbers > len(c.cells), 2*stamps > len(c.cells), 2*dates > len(c.cells)
		c.rising, c.counting = c.numbers && 4*falls < numbers && c.last > c.first, numbers > 2 && ones == numbers-1
	}
	return columns
}

func (c column) label() string {
	if c.text == "" {
		return strconv.Itoa(c.index + 1)
	}
	return fmt.Sprintf("%.30q", c.text)
}

func labels(columns []column) string {
	var list []string
	for _, c := range columns[:min(12, len(columns))] {
		list = append(list, c.label())
	}
	return strings.Join(list, ", ")
}

func where(columns []column, keep func(column) bool) []column {
	return slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return !keep(c) })
}

// chooseColumns goes by the flags, then by the header, then by the content.
func (l *layout) chooseColumns(columns []column, head header) (err error) {
	l.time, l.date = -1, -1
	timed := l.options.RowWidth == 0
	if slices.ContainsFunc(columns, func(c column) bool { return len(c.cells) > 0 && string(c.cells[0]) == ">" }) && l.options.SizeColumn == "" {
		return errors.New("tcpdump's printed output, whose lengths leave out the headers: give qmond the capture itself, from tcpdump -w")
	}
	if l.size, err = named(columns, l.options.SizeColumn, "size", func(c column) int { return c.sizeRank }); err != nil {
		return err
	}
	if timed {
		if l.time, err = named(columns, l.options.TimeColumn, "time", func(c column) int { return c.timeRank }); err != nil {
			return err
		}
	}
	guessed := l.size < 0 || timed && l.time < 0
	if timed && l.time < 0 {
		if l.time, err = guessTime(where(columns, func(c column) bool { return c.index != l.size })); err != nil {
			return err
		}
	}
	if l.size < 0 {
		if l.size, err = guessSize(where(columns, func(c column) bool { return c.index != l.time }), head.known); err != nil {
			return err
		}
	}
	if l.time == l.size {
		return fmt.Errorf("column %s cannot be both time and size: check --time-column and --size-column", columns[l.size].label())
	}
	if guessed && head.line >= 0 {
		taken := "column " + columns[l.size].label() + " was read as sizes"
		if timed {
			taken += " and " + columns[l.time].label() + " as times"
		}
		l.warn("guessed_columns", "the header's names are not known, so "+taken+": say which is which with --size-column and --time-column")
	}
	for _, c := range columns {
		if c.dates && timed && columns[l.time].stamps && l.date < 0 {
			l.date = c.index
		}
		if c.source || c.target {
			l.addresses = append(l.addresses, addressColumn{c.index, c.target})
		}
	}
	return nil
}

// named returns the column that the flag gives or the header ranks highest, or -1.
func named(columns []column, flag, role string, rank func(column) int) (int, error) {
	if flag != "" {
		if i := slices.IndexFunc(columns, func(c column) bool { return sameName(c.text, flag) }); i >= 0 {
			return i, nil
		}
		if number, err := strconv.Atoi(flag); err == nil && number >= 1 && number <= len(columns) {
			return number - 1, nil
		}
		return 0, fmt.Errorf("no column %q for --%s-column: choose from %s", flag, role, labels(columns))
	}
	ranked := where(columns, func(c column) bool { return rank(c) > 0 && !c.dates })
	if usable := where(ranked, func(c column) bool { return c.numbers || c.stamps }); len(usable) > 0 {
		ranked = usable
	}
	if len(ranked) == 0 {
		return -1, nil
	}
	top := slices.MaxFunc(ranked, func(a, b column) int { return rank(a) - rank(b) })
	tied := where(ranked, func(c column) bool { return rank(c) == rank(top) })
	if slices.ContainsFunc(tied, func(c column) bool { return !slices.EqualFunc(c.cells, top.cells, bytes.Equal) }) {
		return 0, fmt.Errorf("columns %s could each be the %s: choose with --%[2]s-column", labels(tied), role)
	}
	return top.index, nil
}

func guessTime(columns []column) (int, error) {
	values := where(columns, func(c column) bool { return c.numbers || c.stamps })
	// tshark's epoch and relative times are equally good, so the first will do.
	if sure := where(values, func(c column) bool { return c.stamps || c.fractions && c.rising }); len(sure) > 0 {
		return sure[0].index, nil
	}
	for _, likely := range []func(column) bool{
		func(c column) bool { return c.fractions },
		func(c column) bool { return c.rising && !c.counting },
		func(c column) bool { return c.rising },
	} {
		found := where(values, likely)
		// A frame number rises too, and so does the whole part of "0,001340,60".
		if len(found) == 1 && (len(values) <= 2 || found[0].fractions || len(values) == 3 && values[0].counting && !found[0].counting) {
			if pair := len(values) == 2 && !found[0].fractions; !pair || !values[0].rising {
				return found[0].index, nil
			}
		}
	}
	if len(values) == 2 {
		return values[0].index, nil
	}
	return 0, fmt.Errorf("cannot tell which of the columns %s holds the time: name them with --time-column and --size-column, or add a header such as \"time,bytes\"", labels(columns))
}

// guessSize refuses if a header that was understood names no size.
func guessSize(columns []column, headerKnown bool) (int, error) {
	found := where(columns, func(c column) bool { return c.numbers && !c.notSize && (!c.counting || c.first > 1) })
	if len(found) > 1 {
		found = where(found, func(c column) bool { return !c.fractions && !c.counting })
	}
	if len(found) == 1 && !headerKnown {
		return found[0].index, nil
	}
	return 0, fmt.Errorf("cannot tell which column holds the bytes (%s): name it with --size-column, or export Wireshark's Length (frame.len)", labels(columns))
}
