package aggregate

import "sort"

// Distribution is a histogram of whole numbers, with their exact mean and variance.
type Distribution struct {
	Count    uint64
	Mean     float64
	Variance float64 // about Mean, divided by Count
	// Buckets rise, do not overlap and are never empty.
	Buckets []Bucket
}

// Bucket stands for values spread evenly from Low to High, both included.
type Bucket struct {
	Low, High uint64
	// AtLeast counts the values in this bucket and in all higher ones, so that a
	// tail is one search away. That of the first bucket is the distribution's Count.
	AtLeast uint64
}

// Weight returns the number of values in bucket i alone.
func (d *Distribution) Weight(i int) uint64 {
	if i+1 == len(d.Buckets) {
		return d.Buckets[i].AtLeast
	}
	return d.Buckets[i].AtLeast - d.Buckets[i+1].AtLeast
}

// Max returns the largest value, or 0 if there is none.
func (d *Distribution) Max() float64 {
	if len(d.Buckets) == 0 {
		return 0
	}
	return float64(d.Buckets[len(d.Buckets)-1].High)
}

// Tail returns the share of values above x.
func (d *Distribution) Tail(x float64) float64 {
	if len(d.Buckets) == 0 || x >= d.Max() {
		return 0
	}
	i := sort.Search(len(d.Buckets), func(i int) bool { return float64(d.Buckets[i].High) > x })
	b := d.Buckets[i]
	above := float64(b.AtLeast)
	if low := float64(b.Low); x > low {
		above -= float64(d.Weight(i)) * (x - low) / float64(b.High-b.Low)
	}
	return above / float64(d.Count)
}

// Exceeded returns the least x whose Tail is at most share, or 0 if there are no values.
func (d *Distribution) Exceeded(share float64) float64 {
	if len(d.Buckets) == 0 {
		return 0
	}
	allowed := share * float64(d.Count)
	i := sort.Search(len(d.Buckets), func(i int) bool { return float64(d.Buckets[i].AtLeast) <= allowed }) - 1
	if i < 0 {
		return float64(d.Buckets[0].Low)
	}
	b := d.Buckets[i]
	return float64(b.Low) + float64(b.High-b.Low)*(float64(b.AtLeast)-allowed)/float64(d.Weight(i))
}
