package trace

import (
	"bytes"
	"errors"
	"io"

	"github.com/qmond/qmond/internal/trace/table"
)

// textParser turns a table's rows into records.
type textParser struct {
	rows  *table.Reader
	found *findings
	link  link
}

func newTextParser(in io.Reader, o table.Options, found *findings) (parser, error) {
	rows, err := table.NewReader(in, o, func(code, text string) { found.warn(Warning{code, text}) })
	if err != nil {
		return nil, err
	}
	if len(found.Src)+len(found.Dst) > 0 && !rows.HasAddresses() {
		return nil, errors.New("the table has no Source or Destination column for --src or --dst to choose by: export those too, or give the capture itself")
	}
	found.text = true
	return &textParser{rows, found, found.newLink(0, 0, "")}, nil
}

func (p *textParser) read(batch []record) ([]record, error) {
	for range cap(batch) - len(batch) {
		row, err := p.rows.Next()
		if err != nil {
			return batch, err
		}
		if p.found.unexamined() || p.keep(row.Bytes) {
			batch = append(batch, record{row.Time, row.Bytes, uint32(min(row.Bytes, 1))})
		}
	}
	return batch, nil
}

func (p *textParser) keep(size uint64) bool {
	var h headers
	for destination, cell := range p.rows.Addresses() {
		outermost, _, _ := bytes.Cut(cell, []byte{','}) // tshark lists a tunnel's addresses
		ip, mac := &h.srcIP, &h.srcMAC
		if destination {
			ip, mac = &h.dstIP, &h.dstMAC
		}
		if a := parseAddress(string(outermost)); a.isMAC {
			*mac = a
		} else if a.known() {
			*ip = a
		}
	}
	return p.found.keep(&p.link, &h, size)
}
