package aggregate

import "math"

// merger gathers panes, each on its own grid, on one grid about the mean of
// those that have closed.
type merger struct {
	grid  grid
	cells [gridSize]cell
	used  int
}

type cell struct{ low, high, count uint64 }

// merged is the outcome of merging the panes that have closed. They change only
// ten times a window, so each refresh starts from here and adds the open one.
type merged struct {
	grid grid
	// first and last tell which panes it holds.
	first, last int64
	cells       []cell
}

// merge returns the distribution of panes, which are oldest first.
func (c *merged) merge(panes []*pane) Distribution {
	var d Distribution
	var zeros, largest uint64
	var total, reference float64
	for i, p := range panes {
		sum, _, most := p.moments(0)
		d.Count += p.Zeros + p.NonZeros
		zeros, total, largest = zeros+p.Zeros, total+sum, max(largest, most)
		if i < len(panes)-1 || reference == 0 {
			reference = total / float64(max(1, d.Count))
		}
	}
	if d.Count == 0 {
		return d
	}
	d.Mean = total / float64(d.Count)
	for _, p := range panes {
		_, squares, _ := p.moments(d.Mean)
		d.Variance += max(0, squares) / float64(d.Count)
	}

	// A partial window holds at most what the whole one did, so one that is above
	// the mean all the same belongs in the tail. Without these, a burst at the
	// very start would be in one window of each scale instead of eight.
	var partial []uint64
	for _, p := range panes {
		for _, v := range p.Partial {
			if float64(v) > d.Mean {
				partial, largest = append(partial, v), max(largest, v)
			}
		}
	}
	d.Count += uint64(len(partial))

	m := merger{grid: newGrid(uint64(math.Round(reference)), largest)}
	if closed := panes[:len(panes)-1]; len(closed) > 0 {
		c.addTo(&m, closed)
	}
	m.addPane(panes[len(panes)-1])
	for _, v := range partial {
		m.spread(v, v, 1)
	}

	d.Buckets = make([]Bucket, 0, m.used+1)
	if zeros > 0 {
		d.Buckets = append(d.Buckets, Bucket{AtLeast: d.Count})
	}
	left := d.Count - zeros
	for _, c := range &m.cells {
		if c.count > 0 {
			d.Buckets = append(d.Buckets, Bucket{c.low, c.high, left})
			left -= c.count
		}
	}
	return d
}

// addTo puts the closed panes into an empty merger, from memory if it can.
func (c *merged) addTo(m *merger, closed []*pane) {
	first, last := closed[0].Number, closed[len(closed)-1].Number
	if c.cells != nil && c.grid == m.grid && c.first == first && c.last == last {
		for _, kept := range c.cells {
			m.cells[m.grid.index(kept.low)] = kept
		}
		m.used = len(c.cells)
		return
	}
	for _, p := range closed {
		m.addPane(p)
	}
	*c = merged{m.grid, first, last, make([]cell, 0, m.used)}
	for _, kept := range &m.cells {
		if kept.count > 0 {
			c.cells = append(c.cells, kept)
		}
	}
}

func (m *merger) addPane(p *pane) {
	if !p.Binned {
		for _, v := range p.Lead[:p.NonZeros] {
			m.spread(v, v, 1)
		}
		return
	}
	// The largest value is known exactly, and the rarest percentiles rest on it.
	m.spread(p.Max, p.Max, 1)
	last := p.Grid.index(p.Max)
	for i := p.Grid.index(p.Min); i <= last; i++ {
		count := uint64(p.Counts[i])
		if i == last {
			count--
		}
		if count > 0 {
			low, high := p.Grid.bounds(i)
			m.spread(max(low, p.Min), min(high, p.Max), count)
		}
	}
}

// spread shares count values, lying evenly from low to high, among the cells they cover.
func (m *merger) spread(low, high, count uint64) {
	i, last := m.grid.index(low), m.grid.index(high)
	from, placed := low, uint64(0)
	for i < last {
		_, to := m.grid.bounds(i)
		share := uint64(float64(count)*float64(to-low+1)/float64(high-low+1) + 0.5)
		m.put(i, from, to, share-placed)
		from, placed = to+1, share
		i = m.grid.index(from)
	}
	m.put(last, from, high, count-placed)
}

func (m *merger) put(i int, low, high, count uint64) {
	switch c := &m.cells[i]; {
	case count == 0:
	case c.count == 0:
		c.low, c.high, c.count = low, high, count
		m.used++
	default:
		c.low, c.high, c.count = min(c.low, low), max(c.high, high), c.count+count
	}
}
