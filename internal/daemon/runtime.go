package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"unsafe"

	"github.com/google/gopacket/layers"
	"golang.org/x/sys/unix"
)

// tuneRuntime fits Go's defaults to a process that mostly sleeps, unless the
// environment says otherwise.
func tuneRuntime(links int) {
	// With a spare processor, each wake-up rouses a second thread to look for work.
	const linksPerProcessor = 16
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(min(runtime.NumCPU(), 1+links/linksPerProcessor))
	}
	// The heap is mostly histograms, which hold no pointers and so cost little to collect around.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(40)
	}
}

// releaseDecoderTables gives back the 5 MB that gopacket fills at start-up with
// decoders for every EtherType and PPP protocol. The daemon decodes with neither.
func releaseDecoderTables() {
	for _, table := range [][]layers.EnumMetadata{layers.EthernetTypeMetadata[:], layers.PPPTypeMetadata[:]} {
		clear(table) // so that the collector sees its pointers go
		start := unsafe.Pointer(&table[0])
		memory, page := unsafe.Slice((*byte)(start), uintptr(len(table))*unsafe.Sizeof(table[0])), os.Getpagesize()
		// Only whole pages, which read as zeros afterwards too.
		memory = memory[int(-uintptr(start)%uintptr(page)):]
		_ = unix.Madvise(memory[:len(memory)/page*page], unix.MADV_DONTNEED) // at worst the memory stays
	}
}
