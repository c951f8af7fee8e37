package predict

// Virtual runs Lindley's recursion, Q ← max(0, Q + arrivals − capacity·bin), on
// a link's bins. It is exact for one capacity and for what has happened.
type Virtual struct {
	// Queue may be changed between bins.
	Queue
	// Bin is the bin's length in seconds.
	Bin float64
	// Backlog is Q at the end of the last bin. It counts spent tokens too.
	Backlog float64
}

// Add takes one bin's charged bytes. What a full buffer cannot hold is dropped.
func (v *Virtual) Add(bytes float64) {
	v.Backlog = max(0, v.Backlog+bytes-v.Capacity*v.Bin)
	if v.Limit > 0 {
		v.Backlog = min(v.Backlog, v.Burst+v.Limit)
	}
}

// Drain takes bins with no arrivals.
func (v *Virtual) Drain(bins int64) {
	v.Backlog = max(0, v.Backlog-v.Capacity*v.Bin*float64(bins))
}

// Anchor corrects the backlog by the bytes that the real queue held at some
// instant of the last few bins, in which arrived bytes came. As that instant may
// be before or after the arrivals, it only moves the backlog as far as it must.
func (v *Virtual) Anchor(waiting, arrived float64, bins int64) {
	v.Backlog = min(v.Backlog, v.Burst+waiting+arrived)
	if left := waiting - v.Capacity*v.Bin*float64(bins); left > 0 { // then the tokens are spent
		v.Backlog = max(v.Backlog, v.Burst+left)
	}
}
