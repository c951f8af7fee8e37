package table

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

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
		if c.direction && slices.ContainsFunc(c.cells, func(cell []byte) bool { return !bytes.EqualFold(cell, c.cells[0]) }) {
			l.warn("two_way", "column "+c.label()+" shows both directions and a queue sees only one, so load and delay are overstated: keep the rows of one")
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
	values := where(columns, func(c column) bool { return (c.numbers || c.stamps) && !c.notSize })
	// tshark's epoch and relative times are equally good, so the first will do.
	if sure := where(values, func(c column) bool { return c.stamps || c.fractions && c.rising }); len(sure) > 0 {
		return sure[0].index, nil
	}
	if len(values) == 3 && values[0].counting { // frame numbers
		values = values[1:]
	}
	if rising := where(values, func(c column) bool { return c.rising }); len(values) == 2 && len(rising) == 1 {
		return rising[0].index, nil
	}
	if fractional := where(values, func(c column) bool { return c.fractions }); len(fractional) == 1 {
		return fractional[0].index, nil
	}
	if len(values) == 1 || len(values) == 2 {
		return values[0].index, nil
	}
	return 0, fmt.Errorf("cannot tell which of the columns %s holds the time: name them with --time-column and --size-column, or add a header such as \"time,bytes\"", labels(columns))
}

// guessSize refuses if a header that was understood names no size.
func guessSize(columns []column, headerKnown bool) (int, error) {
	found := where(columns, func(c column) bool { return c.numbers && !c.notSize && (!c.counting || c.first > 1) })
	if len(found) > 1 {
		found = where(found, func(c column) bool { return !c.fractions && !c.counting && (c.index > 0 || !c.rising) }) // frame numbers, with gaps after a filter
	}
	if len(found) == 1 && !headerKnown {
		return found[0].index, nil
	}
	return 0, fmt.Errorf("cannot tell which column holds the bytes (%s): name it with --size-column, or export Wireshark's Length (frame.len)", labels(columns))
}
