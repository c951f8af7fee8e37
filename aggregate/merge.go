package aggregate

import "math"

// merger gathers panes, each on its own grid, on one grid about their common mean.
type merger struct {
	grid  grid
	cells [gridSize]struct{ low, high, count uint64 }
	used  int
}

func merge(panes []*pane) Distribution {
	var d Distribution
	var zeros, largest uint64
	var total float64
	for _, p := range panes {
		sum, _, most := p.moments(0)
		d.Count += p.Zeros + p.NonZeros
		zeros, total, largest = zeros+p.Zeros, total+sum, max(largest, most)
	}
	if d.Count == 0 {
		return d
	}
	d.Mean = total / float64(d.Count)

	m := merger{grid: newGrid(uint64(math.Round(d.Mean)), largest)}
	for _, p := range panes {
		_, squares, _ := p.moments(d.Mean)
		d.Variance += max(0, squares) / float64(d.Count)
		m.addPane(p)
	}

	d.Buckets = make([]Bucket, 0, m.used+1)
	if zeros > 0 {
		d.Buckets = append(d.Buckets, Bucket{AtLeast: d.Count})
	}
	left := d.Count - zeros
	for i := range m.cells {
		if c := &m.cells[i]; c.count > 0 {
			d.Buckets = append(d.Buckets, Bucket{c.low, c.high, left})
			left -= c.count
		}
	}
	return d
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
