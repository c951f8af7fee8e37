package aggregate

// timelineParts is about how many parts a Summary's Timeline has.
const timelineParts = 256

// timeline keeps the traffic's course over the window, coarsely. Its fields are
// exported for gob, so they are a stored format: see state.go.
type timeline struct {
	// Endless is set for a window without end. Parts then merge in pairs when
	// they run out; otherwise they form a ring.
	Endless  bool
	PartBins int64
	Parts    [2 * timelineParts]part
	// open is the part that takes the bins before openUntil.
	open      *part
	openUntil int64
}

type part struct {
	Number, Observed int64
	Bytes            uint64
}

func newTimeline(window int64) *timeline {
	return &timeline{Endless: window == 0, PartBins: window/timelineParts + 1}
}

// add records the observed bins from from up to to; the first of them holds bytes.
func (t *timeline) add(from, to int64, bytes uint64) {
	if !t.Endless {
		from = max(from, to-int64(len(t.Parts))*t.PartBins)
	}
	for from < to {
		if from >= t.openUntil {
			t.openPart(from, to)
		}
		end := min(to, t.openUntil)
		t.open.Observed += end - from
		t.open.Bytes += bytes
		from, bytes = end, 0
	}
}

func (t *timeline) openPart(at, needed int64) {
	size := int64(len(t.Parts))
	for t.Endless && needed > size*t.PartBins {
		for i := range size / 2 {
			a, b := t.Parts[2*i], t.Parts[2*i+1]
			t.Parts[i] = part{i, a.Observed + b.Observed, a.Bytes + b.Bytes}
		}
		clear(t.Parts[size/2:])
		t.PartBins *= 2
	}
	number := at / t.PartBins
	t.open, t.openUntil = &t.Parts[number%size], (number+1)*t.PartBins
	if t.open.Number != number {
		*t.open = part{Number: number}
	}
}

// rates returns the bytes a second of the parts that start at or after from.
func (t *timeline) rates(from, to int64, bin float64) []float64 {
	size := int64(len(t.Parts))
	rates := make([]float64, 0, timelineParts)
	first := (from + t.PartBins - 1) / t.PartBins
	for number := first; number*t.PartBins < to && number < first+size; number++ {
		if p := t.Parts[number%size]; p.Number == number && 2*p.Observed > t.PartBins {
			rates = append(rates, float64(p.Bytes)/(float64(p.Observed)*bin))
		}
	}
	return rates
}
