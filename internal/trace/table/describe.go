package table

import "math"

// maxColumns bounds the columns that are considered.
const maxColumns = 1024

// column is what the sample shows of one column.
type column struct {
	name
	index int
	cells [][]byte // those that are not empty

	numbers, stamps, dates bool // most cells are such
	fractions              bool // some number is not whole
	rising, scattered      bool // the numbers go up, a little disorder aside; they go nowhere
	counting               bool // they go up by one
	first, last            float64
}

func describeColumns(g grid, names []name) []column {
	columns := make([]column, min(maxColumns, max(g.width, len(names))))
	for i := range columns {
		c := &columns[i]
		if c.index = i; i < len(names) {
			c.name = names[i]
		}
		for _, row := range g.rows {
			if cell := cellAt(row, i); len(cell) > 0 {
				c.cells = append(c.cells, cell)
			}
		}
		c.describe()
	}
	return columns
}

func (c *column) describe() {
	// One mark for the whole column, or "9,999" would come after "10,0001".
	marks := marksOf(*c)
	var values []float64
	var stamps, dates int
	for _, cell := range c.cells {
		n, ok := anyNumber(cell)
		if marks.shown != 0 {
			n, ok = parseNumber(cell, marks.shown)
		}
		switch {
		case ok:
			value := n.float()
			c.fractions = c.fractions || value != math.Trunc(value) && (marks.shown != 0 || !isAmbiguous(cell))
			if n.negative {
				value = -value
			}
			values = append(values, value)
		case isStamp(cell):
			stamps++
		case isDate(cell):
			dates++
		}
	}
	c.numbers, c.stamps, c.dates = 2*len(values) > len(c.cells), 2*stamps > len(c.cells), 2*dates > len(c.cells)
	if !c.numbers {
		return
	}
	c.first, c.last = values[0], values[len(values)-1]
	c.counting = len(values) > 2
	// Values half the sample apart show a trend that neighbours out of order would hide.
	var ups, downs int
	for i, value := range values {
		c.counting = c.counting && value == c.first+float64(i)
		if later := i + (len(values)+1)/2; later < len(values) && values[later] > value {
			ups++
		} else if later < len(values) && values[later] < value {
			downs++
		}
	}
	c.rising, c.scattered = ups > 9*downs, ups+downs >= 8 && ups <= 9*downs && downs <= 9*ups
}
