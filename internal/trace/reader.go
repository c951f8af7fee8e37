package trace

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

// batchSize records are parsed at a time, which bounds the work of one Read.
const batchSize = 2048

// Reader turns a recording into bins, which start at its earliest packet.
type Reader struct {
	options  Options
	found    findings
	files    *sequence
	timeline timeline
	pending  []record
	err      error

	timed    bool  // some record had a time
	lastTime int64 // the latest such record's
	untimed  uint64
}

// Open prepares to read the files as one recording.
func Open(paths []string, o Options) (*Reader, error) {
	if len(paths) == 0 {
		return nil, errors.New("no file to read: name one, or - for standard input")
	}
	if o.Bin < time.Microsecond {
		return nil, fmt.Errorf("a bin of %v is too narrow: use 1µs or more", o.Bin)
	}
	r := &Reader{options: o, found: findings{selector: newSelector(o.Select)}}
	r.timeline.bins = newBinner(int64(o.Bin))
	var err error
	if r.files, err = openSequence(paths, &r.options, &r.found); err != nil {
		return nil, err
	}
	return r, nil
}

// Read hands some bins to sink, and returns io.EOF with the last.
func (r *Reader) Read(sink Sink) error {
	if r.err == nil {
		r.err = r.read(sink)
	}
	return r.err
}

func (r *Reader) read(sink Sink) error {
	held := len(r.pending)
	r.pending = slices.Grow(r.pending, batchSize)
	batch, err := r.files.read(r.pending[held : held : held+batchSize])
	end := errors.Is(err, io.EOF)
	if err != nil && !end {
		return err
	}
	r.pending = r.pending[:held+len(batch)] // batch filled it in place
	r.borrowTimes(held)
	if !r.timed && r.untimed > 0 {
		if end || r.untimed >= opening {
			return errors.New("the packets have no timestamps (they are pcapng Simple Packet Blocks, or their times are out of range), " +
				"so nothing can be said about bursts: capture again with tcpdump or dumpcap")
		}
		return nil
	}
	if r.pending = r.timeline.place(r.pending, end, sink); !end {
		return nil
	}
	r.timeline.bins.finish(sink)
	if err := r.found.check(); err != nil {
		return err
	}
	return io.EOF
}

// borrowTimes gives each new record that lacks a time that of the one before,
// or at the very start that of the first to have one.
func (r *Reader) borrowTimes(from int) {
	for i := from; i < len(r.pending); i++ {
		at := &r.pending[i].time
		if *at == untimed {
			*at = r.lastTime
			r.untimed++
			continue
		}
		if r.lastTime = *at; !r.timed {
			r.timed = true
			for j := range i {
				r.pending[j].time = *at
			}
		}
	}
}

// Status is a Reader's account of what it has read.
type Status struct {
	// Next is when the first bin not yet handed on begins.
	Next time.Time
	// Span is from the earliest timestamp to the latest.
	Span          time.Duration
	Dropped, Late uint64
	Warnings      []Warning
}

// Status describes the recording so far.
func (r *Reader) Status() Status {
	t := &r.timeline
	s := Status{Dropped: r.found.dropped, Late: t.strays + t.steps}
	if t.started {
		s.Next = time.Unix(0, t.origin).Add(time.Duration(t.bins.next-t.bins.idle) * r.options.Bin)
		s.Span = time.Duration(t.latest - t.earliest)
	}
	s.Warnings = slices.Concat(r.found.warnings, r.found.doubts(), t.warnings(r.found.text))
	if s.Dropped > 0 {
		s.Warnings = append(s.Warnings, warningf("dropped_packets", "by its own account the capture missed %s, most likely in bursts, so delays are understated: "+
			"capture again with a short snap length and a large buffer (-s 96 -B 65536 for tcpdump)", count(s.Dropped, "packet")))
	}
	if r.untimed > 0 {
		s.Warnings = append(s.Warnings, warningf("untimed_packets", "%s without a timestamp (pcapng Simple Packet Blocks, or times out of range) "+
			"got the time of the packet before, which overstates bursts: capture again with tcpdump or dumpcap", count(r.untimed, "packet")))
	}
	if width := r.options.Table.RowWidth; width > r.options.Bin {
		s.Warnings = append(s.Warnings, coarseWarning("each row covers", int64(width), int64(r.options.Bin)))
	} else if width > 0 && r.options.Bin%width != 0 {
		s.Warnings = append(s.Warnings, warningf("uneven_rows", "bins of %v hold unequal numbers of rows of %v, which looks like bursts: "+
			"make --bin a multiple of --row-width", r.options.Bin, width))
	} else {
		s.Warnings = append(s.Warnings, t.clock.warnings(int64(r.options.Bin))...)
	}
	return s
}

// Close releases the files.
func (r *Reader) Close() { r.files.close() }
