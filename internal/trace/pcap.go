package trace

import (
	"encoding/binary"
	"fmt"
	"math/bits"
)

const (
	pcapMicro    = 0xa1b2c3d4
	pcapNano     = 0xa1b23c4d
	pcapModified = 0xa1b2cd34 // Kuznetzov's patch, still written by some home routers

	pcapFileHeader   = 24
	pcapRecordHeader = 16
)

// byteOrder is true for big-endian. Unlike binary.ByteOrder's, its methods are inlined.
type byteOrder bool

func (big byteOrder) uint16(b []byte) uint16 {
	if big {
		return binary.BigEndian.Uint16(b)
	}
	return binary.LittleEndian.Uint16(b)
}

func (big byteOrder) uint32(b []byte) uint32 {
	v := binary.LittleEndian.Uint32(b)
	if big {
		return bits.ReverseBytes32(v)
	}
	return v
}

func (big byteOrder) uint64(b []byte) uint64 {
	if big {
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}

// pcapOrder reports whether head starts a pcap file, and in which byte order.
func pcapOrder(head []byte) (order byteOrder, ok bool) {
	if len(head) < 4 {
		return false, false
	}
	for _, order := range []byteOrder{false, true} {
		switch order.uint32(head) {
		case pcapMicro, pcapNano, pcapModified:
			return order, true
		}
	}
	return false, false
}

// pcapParser walks a classic capture file.
type pcapParser struct {
	in     *window
	found  *findings
	order  byteOrder
	tick   int64 // nanoseconds in a unit of a timestamp's fraction
	header int   // bytes before each packet
	// Before version 2.4 the two lengths may stand in either order.
	oldLengths bool
	link       link
	records    uint64
}

func newPcapParser(in *window, order byteOrder, found *findings) (parser, error) {
	if !in.need(pcapFileHeader) {
		return nil, in.end()
	}
	head := in.data
	p := &pcapParser{in: in, found: found, order: order, tick: 1000}
	major, minor := order.uint16(head[4:]), order.uint16(head[6:])
	p.oldLengths = major != 2 || minor < 4
	p.link = found.newLink(uint16(order.uint32(head[20:])), 0, "") // the upper bits describe the checksum
	magic := order.uint32(head)
	in.data = in.data[pcapFileHeader:]
	switch magic {
	case pcapNano:
		p.tick, p.header = 1, pcapRecordHeader
	case pcapModified:
		p.header = p.guessHeader(24, 28)
	default:
		p.header = p.guessHeader(pcapRecordHeader, 20, 24)
	}
	return p, nil
}

// guessHeader picks among the sizes of record header that share a magic number
// (Nokia, Red Hat and SuSE added fields). The first stands unless another leads
// through more plausible records.
func (p *pcapParser) guessHeader(sizes ...int) int {
	const enough = 8
	p.in.need(windowSize / 2)
	best, most := sizes[0], 1
	for _, size := range sizes {
		data, walked := p.in.data, 0
		for ; walked < enough && len(data) >= size; walked++ {
			apart := int64(p.order.uint32(data)) - int64(p.order.uint32(p.in.data))
			captured, length := p.order.uint32(data[8:]), p.order.uint32(data[12:])
			if max(apart, -apart) > 86400 || p.order.uint32(data[4:]) >= 1e6 || captured == 0 || captured > length || length > maxRecord {
				break
			}
			data = data[min(size+int(captured), len(data)):]
		}
		if walked > most {
			best, most = size, walked
		}
	}
	return best
}

func (p *pcapParser) read(batch []record) ([]record, error) {
	in, order := p.in, p.order
	for range cap(batch) - len(batch) {
		if !in.need(p.header) {
			return batch, in.end()
		}
		head := in.data[:pcapRecordHeader]
		at := int64(order.uint32(head))*1e9 + int64(order.uint32(head[4:]))*p.tick
		captured, length := order.uint32(head[8:]), order.uint32(head[12:])
		if p.oldLengths && captured > length {
			captured, length = length, captured
		}
		if captured > maxRecord {
			return batch, damaged(p.records, fmt.Sprintf("a record claims %d bytes, over the limit of %d MiB", captured, maxRecord>>20))
		}
		end := p.header + int(captured)
		if !in.need(end) {
			return batch, in.end()
		}
		packet := in.data[p.header:end]
		in.data = in.data[end:]
		p.records++
		if p.link.prefixed {
			length = wireLength(p.link.kind, packet, length)
		}
		if p.found.unexamined() || p.found.keepPacket(&p.link, packet, length, unknownWay) {
			batch = append(batch, record{at, uint64(length), 1})
		}
	}
	return batch, nil
}

// damaged is the error for a capture that cannot be followed any further.
func damaged(after uint64, cause string) error {
	if after == 0 {
		return fmt.Errorf("damaged before its first packet (%s): copy it again, in binary mode", cause)
	}
	return fmt.Errorf("damaged after packet %d (%s): copy it again, or keep the good part with editcap -r FILE good.pcapng 1-%[1]d", after, cause)
}
