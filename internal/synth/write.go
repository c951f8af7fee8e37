package synth

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/qmond/qmond/internal/units"
)

// The sizes that a packet may have. An even split of a bin into the largest
// packets allowed never goes under half of them.
const (
	minPacket    = 64
	minMaxPacket = 2 * minPacket
	maxMaxPacket = 65535
)

// Output says how traffic is written.
type Output struct {
	Pcap bool
	Bin  time.Duration
	Bins int
	// MaxPacket is the largest packet's size in bytes.
	MaxPacket int
	Seed      uint64
}

// Check returns why the model cannot be written so, if it cannot.
func (o Output) Check(m Model) error {
	_, gaussian := m.(Gaussian)
	switch {
	case o.Bins < 1:
		return fmt.Errorf("the duration is under one bin of %v: choose a longer --duration", o.Bin)
	case o.MaxPacket < minMaxPacket || o.MaxPacket > maxMaxPacket:
		return fmt.Errorf("the packet size %d is out of range: choose from %d to %d", o.MaxPacket, minMaxPacket, maxMaxPacket)
	case gaussian && o.Bins > MaxGaussianBins:
		return fmt.Errorf("exact fBm is made in memory, for at most %s at this bin: choose a shorter --duration, a larger --bin, or --model wig, which streams",
			units.Seconds(MaxGaussianBins*o.Bin.Seconds()))
	}
	return nil
}

// Write streams the model's traffic as packets of nearly equal size, spread
// evenly over each bin. It returns the share of bins that came out negative.
func (o Output) Write(ctx context.Context, w io.Writer, m Model) (negative float64, err error) {
	buffered := bufio.NewWriterSize(w, 1<<16)
	emit := textLines(buffered)
	if o.Pcap {
		emit = pcapRecords(buffered)
	}
	rounder, start := Rounder{Least: minPacket}, time.Duration(0)
	for value := range m.Bins(NewRand(o.Seed), o.Bins) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		bytes := rounder.Next(value)
		packets := (bytes + uint64(o.MaxPacket) - 1) / uint64(o.MaxPacket)
		for i := range packets {
			if err := emit(start+o.Bin*time.Duration(i)/time.Duration(packets), int((bytes+i)/packets)); err != nil {
				return 0, err
			}
		}
		start += o.Bin
	}
	return float64(rounder.Negative) / float64(o.Bins), buffered.Flush()
}

type emitter func(at time.Duration, size int) error

func textLines(w *bufio.Writer) emitter {
	return func(at time.Duration, size int) error {
		line := strconv.AppendInt(w.AvailableBuffer(), int64(at/time.Second), 10)
		// A leading 1 keeps the fraction's zeros, and then makes way for the point.
		point := len(line)
		line = strconv.AppendInt(line, int64(time.Second+at%time.Second), 10)
		line[point] = '.'
		_, err := w.Write(append(strconv.AppendInt(append(line, ' '), int64(size), 10), '\n'))
		return err
	}
}

// pcapRecords writes the first 64 bytes of UDP packets to the discard port,
// between addresses that are reserved for documentation. It does without
// gopacket, whose tables would cost every daemon 6 MB from the start.
func pcapRecords(w *bufio.Writer) emitter {
	const ip, udp = 14, 34 // where the headers start
	frame := [minPacket]byte{
		2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 0x08, 0x00,
		0x45, 0, 0, 0, 0, 0, 0x40, 0, 64, 17, 0, 0, 192, 0, 2, 1, 198, 51, 100, 1,
		0xc0, 0x00, 0, 9,
	}
	const epoch = 946684800 // 2000-01-01, in seconds
	const nanosecondMagic, version, ethernet = 0xa1b23c4d, 4<<16 | 2, 1
	_, _ = w.Write(appendWords(nil, nanosecondMagic, version, 0, 0, minPacket, ethernet)) // Flush reports a failure
	return func(at time.Duration, size int) error {
		binary.BigEndian.PutUint16(frame[ip+2:], uint16(size-ip))
		binary.BigEndian.PutUint16(frame[udp+4:], uint16(size-udp))
		binary.BigEndian.PutUint16(frame[ip+10:], 0)
		binary.BigEndian.PutUint16(frame[ip+10:], checksum(frame[ip:udp]))
		header := appendWords(w.AvailableBuffer(), uint32(epoch+at/time.Second), uint32(at%time.Second), minPacket, uint32(size))
		_, err := w.Write(append(header, frame[:]...))
		return err
	}
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint32(b, word)
	}
	return b
}

func checksum(header []byte) uint16 {
	var sum uint32
	for i := 0; i < len(header); i += 2 {
		sum += uint32(binary.BigEndian.Uint16(header[i:]))
	}
	sum = sum>>16 + sum&0xffff
	return ^uint16(sum + sum>>16)
}
