package trace

import (
	"bytes"
	"fmt"
	"iter"
	"math/bits"
)

// Block types, and option codes within them.
const (
	blockSection    = 0x0a0d0d0a
	blockInterface  = 1
	blockOldPacket  = 2
	blockSimple     = 3
	blockStatistics = 5
	blockEnhanced   = 6

	optionName       = 2
	optionResolution = 9
	optionOffset     = 14
	optionFlags      = 2
	optionIfDrop     = 5
	optionOSDrop     = 7
)

const (
	sectionMagic  = 0x1a2b3c4d
	blockFrame    = 12 // the type, and the length before and after the body
	maxInterfaces = 1 << 16
)

// leastBody is the size of each block's fixed fields.
var leastBody = [...]int{blockInterface: 8, blockOldPacket: 20, blockSimple: 4, blockStatistics: 12, blockEnhanced: 20}

// pcapngParser walks the blocks of a pcapng file.
type pcapngParser struct {
	in         *window
	found      *findings
	order      byteOrder
	interfaces []ngInterface // of this section
	earlier    int           // interfaces of past sections: Wireshark numbers them through
	records    uint64
}

type ngInterface struct {
	link
	perSecond uint64 // ticks; 0 if that is beyond 64 bits
	tick      int64  // nanoseconds; 0 unless whole
	offset    int64  // seconds
	dropped   uint64
}

func (p *pcapngParser) read(batch []record) ([]record, error) {
	for range cap(batch) - len(batch) {
		kind, body, err := p.nextBlock()
		if err != nil {
			return batch, err
		}
		switch kind {
		case blockEnhanced, blockOldPacket, blockSimple:
			batch, err = p.packet(batch, kind, body)
		case blockSection:
			p.earlier += len(p.interfaces)
			p.interfaces = p.interfaces[:0]
			if len(body) < 16 || p.order.uint16(body[4:]) != 1 {
				err = damaged(p.records, "a section is not of pcapng version 1")
			}
		case blockInterface:
			err = p.addInterface(body)
		case blockStatistics:
			p.statistics(body)
		}
		if err != nil {
			return batch, err
		}
	}
	return batch, nil
}

// nextBlock returns a body that holds at least its kind's fixed fields.
func (p *pcapngParser) nextBlock() (kind uint32, body []byte, err error) {
	in := p.in
	if !in.need(blockFrame) {
		return 0, nil, in.end()
	}
	kind = p.order.uint32(in.data)
	if kind == blockSection {
		if p.order = in.data[8] == sectionMagic>>24; p.order.uint32(in.data[8:]) != sectionMagic {
			return 0, nil, damaged(p.records, "a section has no byte-order mark")
		}
	}
	claimed := p.order.uint32(in.data[4:])
	if claimed > maxRecord {
		return 0, nil, damaged(p.records, fmt.Sprintf("a block claims %d bytes, over the limit of %d MiB", claimed, maxRecord>>20))
	}
	size := int(claimed+3) &^ 3 // some writers leave the padding out of the count
	if size < blockFrame || kind < uint32(len(leastBody)) && size < blockFrame+leastBody[kind] {
		return 0, nil, damaged(p.records, fmt.Sprintf("a block claims only %d bytes", claimed))
	}
	if !in.need(size) {
		return 0, nil, in.end()
	}
	if again := p.order.uint32(in.data[size-4:]); again != claimed && again != uint32(size) {
		return 0, nil, damaged(p.records, "a block's two lengths differ")
	}
	body, in.data = in.data[8:size-4], in.data[size:]
	return kind, body, nil
}

func (p *pcapngParser) packet(batch []record, kind uint32, body []byte) ([]record, error) {
	var id uint32
	switch kind {
	case blockEnhanced:
		id = p.order.uint32(body)
	case blockOldPacket:
		id = uint32(p.order.uint16(body))
	}
	if id >= uint32(len(p.interfaces)) {
		return batch, damaged(p.records, fmt.Sprintf("a packet is from interface %d, which the file does not describe", id))
	}
	from := &p.interfaces[id]
	at, length, packet, options := int64(untimed), p.order.uint32(body), body[4:], []byte(nil)
	if kind != blockSimple {
		captured := p.order.uint32(body[12:])
		if captured > uint32(len(body)-20) {
			return batch, damaged(p.records, "a packet is longer than its block")
		}
		at = from.time(uint64(p.order.uint32(body[4:]))<<32 | uint64(p.order.uint32(body[8:])))
		length, packet, options = p.order.uint32(body[16:]), body[20:20+captured], body[20+(captured+3)&^3:]
	}
	p.records++
	if from.prefixed {
		length = wireLength(from.kind, packet, length)
	}
	if p.found.unexamined() || p.found.keepPacket(&from.link, packet, length, p.way(options)) {
		batch = append(batch, record{at, uint64(length), 1})
	}
	return batch, nil
}

// way returns the direction in a packet's options.
func (p *pcapngParser) way(options []byte) way {
	for code, value := range p.options(options) {
		if code == optionFlags && len(value) == 4 {
			return [4]way{1: inbound, 2: outbound}[p.order.uint32(value)&3]
		}
	}
	return unknownWay
}

// time converts a timestamp to nanoseconds, rounding down.
func (i *ngInterface) time(ticks uint64) int64 {
	const maxSeconds = maxTime/1_000_000_000 - 1
	if hi, ns := bits.Mul64(ticks, uint64(i.tick)); i.tick != 0 && i.offset == 0 && hi == 0 && ns < maxTime {
		return int64(ns)
	}
	if i.perSecond == 0 {
		return untimed
	}
	hi, lo := bits.Mul64(ticks%i.perSecond, 1e9)
	fraction, _ := bits.Div64(hi, lo, i.perSecond)
	seconds := int64(ticks/i.perSecond) + i.offset
	if seconds >= -maxSeconds && seconds <= maxSeconds {
		return seconds*1e9 + int64(fraction)
	}
	// A time before 1970 gets written as a negative count.
	if signed := int64(ticks); signed < 0 && i.tick != 0 && i.offset == 0 && signed > -maxTime/i.tick {
		return signed * i.tick
	}
	return untimed
}

func (p *pcapngParser) addInterface(body []byte) error {
	if len(p.interfaces) == maxInterfaces {
		return damaged(p.records, fmt.Sprintf("a section has more than %d interfaces", maxInterfaces))
	}
	added, name := ngInterface{perSecond: 1e6}, ""
	for code, value := range p.options(body[8:]) {
		switch {
		case code == optionName:
			name = string(bytes.TrimRight(value, "\x00"))
		case code == optionResolution && len(value) == 1:
			added.perSecond = ticksPerSecond(value[0])
		case code == optionOffset && len(value) == 8:
			added.offset = int64(p.order.uint64(value))
		}
	}
	if added.perSecond != 0 && 1e9%added.perSecond == 0 {
		added.tick = int64(1e9 / added.perSecond)
	}
	added.link = p.found.newLink(p.order.uint16(body), p.earlier+len(p.interfaces), name)
	p.interfaces = append(p.interfaces, added)
	return nil
}

// ticksPerSecond reads if_tsresol: a power of ten, or of two if the top bit is set.
func ticksPerSecond(resolution byte) uint64 {
	if resolution >= 0x80 {
		return 1 << (resolution - 0x80)
	}
	if resolution > 19 {
		return 0
	}
	ticks := uint64(1)
	for range resolution {
		ticks *= 10
	}
	return ticks
}

// statistics notes the packets that the capture lost. The counters run from its start.
func (p *pcapngParser) statistics(body []byte) {
	id := p.order.uint32(body)
	if id >= uint32(len(p.interfaces)) {
		return
	}
	var dropped uint64
	for code, value := range p.options(body[12:]) {
		if (code == optionIfDrop || code == optionOSDrop) && len(value) == 8 {
			if n := p.order.uint64(value); n < 1<<63 { // all ones stands for unknown
				dropped += n
			}
		}
	}
	if of := &p.interfaces[id]; of.chosen && dropped > of.dropped {
		p.found.dropped += dropped - of.dropped
		of.dropped = dropped
	}
}

// options yields codes and values, up to the end mark or the first that does not fit.
func (p *pcapngParser) options(data []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(data) >= 4 {
			code, size := p.order.uint16(data), int(p.order.uint16(data[2:]))
			if code == 0 || 4+size > len(data) || !yield(code, data[4:4+size]) {
				return
			}
			data = data[min(4+(size+3)&^3, len(data)):]
		}
	}
}
