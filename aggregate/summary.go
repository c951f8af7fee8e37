package aggregate

// Summary describes a stretch of traffic at every dyadic time scale. Its size
// does not depend on the packet rate. Nothing changes it once it is made.
type Summary struct {
	// Bin is the finest scale, in seconds.
	Bin float64
	// Scales[j] describes the windows of 2^j bins. It is empty when no bin was observed.
	Scales []Scale
	// Timeline is the mean rate, in bytes a second, over successive equal parts
	// of the stretch, oldest first. Parts that were mostly unobserved are left out.
	Timeline []float64
}

// Scale describes K[t], the bytes in a window of one length t. Windows overlap:
// one starts every eighth of t, or every bin where that is longer.
type Scale struct {
	// Seconds is t.
	Seconds float64
	// Distribution is that of K[t], in bytes. Its Mean and Variance are of whole
	// windows. Its buckets also hold any window that began before the data, or in
	// a gap, and is above the mean even so.
	Distribution
	// Haar describes the difference between a window's two halves.
	Haar Haar
}

// Haar holds the moments of the Haar details d, in bytes, over the windows of
// one scale that do not overlap. The finest scale has none.
type Haar struct {
	Count  uint64
	Square float64 // E[d²]
	Fourth float64 // E[d⁴]
}

// MeanRate returns the mean rate in bytes a second, or 0 if nothing was observed.
func (s *Summary) MeanRate() float64 {
	if len(s.Scales) == 0 {
		return 0
	}
	return s.Scales[0].Mean / s.Bin
}

// Observed returns the seconds of traffic that s describes, gaps left out.
func (s *Summary) Observed() float64 {
	if len(s.Scales) == 0 {
		return 0
	}
	return float64(s.Scales[0].Count) * s.Bin
}
