// Package trace reads recordings of traffic, which are packet captures or text
// tables, and turns them into time bins. docs/files.md describes the formats.
package trace

import (
	"fmt"
	"io"
	"time"

	"github.com/qmond/qmond/internal/trace/table"
)

// Options say how to read a recording.
type Options struct {
	Bin    time.Duration
	Select Selection
	Table  table.Options
	// Stdin is what the path "-" reads.
	Stdin io.Reader
	// Cancel, once closed, ends a wait for a pipe.
	Cancel <-chan struct{}
	// Progress hears how many of the files' bytes were read; total is -1 for a pipe.
	Progress func(done, total int64)
}

// Sink receives bins in time order.
type Sink interface {
	Add(bytes, packets uint64)
	Idle(bins int64)
}

// Warning is one doubt about what was read.
type Warning struct{ Code, Text string }

func warningf(code, format string, args ...any) Warning {
	return Warning{code, fmt.Sprintf(format, args...)}
}

// record is a packet, or a row of a table.
type record struct {
	time    int64 // nanoseconds, within ±maxTime, or untimed
	bytes   uint64
	packets uint32 // 0 for a row that only marks time
}

const (
	// maxTime, in the year 2116, keeps the difference of any two times in an int64.
	maxTime = table.MaxTime
	untimed = -1 << 63
	// maxRecord bounds a pcap record and a pcapng block. The largest real
	// packets, of BIG TCP, have 512 KiB.
	maxRecord = 64 << 20
)

// parser walks one file.
type parser interface {
	// read appends records to batch up to its capacity. With or after the last it
	// returns io.EOF, or io.ErrUnexpectedEOF if the file stops inside a record.
	read(batch []record) ([]record, error)
}

// findings gathers what the parsers learn on the way, over all files.
type findings struct {
	*selector
	dropped  uint64 // by the capturing program's own account
	text     bool   // some file was a table
	warnings []Warning
}

// warn keeps the first warning of each code.
func (f *findings) warn(w Warning) {
	for _, known := range f.warnings {
		if known.Code == w.Code {
			return
		}
	}
	f.warnings = append(f.warnings, w)
}

// count writes "1 packet" or "2 packets".
func count(n uint64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
