package trace

import (
	"cmp"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/qmond/qmond/internal/units"
)

// part is one of a recording's files.
type part struct {
	path  string
	start int64    // the time of its first packet
	file  *file    // nil while closed
	ahead []record // read from a pipe to learn start
	err   error    // that came with ahead
}

// sequence reads files one after another, in the order of their first packets.
type sequence struct {
	options     *Options
	found       *findings
	parts       []part // those not finished
	done, total int64  // bytes

	// The file being read, and then the one before it.
	this, previous extent
}

// extent is the time that a file covers, after its shift.
type extent struct {
	path               string
	first, last, shift int64
	records            int64
}

func openSequence(paths []string, o *Options, found *findings) (*sequence, error) {
	s := &sequence{options: o, found: found}
	var seen []os.FileInfo
	for i, path := range paths {
		info, err := os.Stat(path)
		if path == "-" || err != nil || !info.Mode().IsRegular() {
			s.total = -1
		} else if s.total >= 0 {
			s.total += info.Size()
		}
		if slices.Contains(paths[:i], path) || slices.ContainsFunc(seen, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
			s.close()
			return nil, fileError(path, errors.New("given twice, which would double its traffic: name each file once"))
		}
		seen = append(seen, info)

		p := part{path: path}
		if len(paths) == 1 {
			p.file, err = openFile(path, o, found)
		} else {
			err = s.probe(&p, err == nil && path != "-" && info.Mode().IsRegular())
		}
		// A capture in progress leaves its newest file without content.
		if lastHope := i == len(paths)-1 && len(s.parts) == 0; errors.Is(err, errEmpty) && !lastHope {
			found.warn(warningf("empty_file", "%s is empty and was passed over", displayName(path)))
			continue
		}
		if err != nil {
			s.close()
			return nil, fileError(path, err)
		}
		s.parts = append(s.parts, p)
	}
	slices.SortStableFunc(s.parts, func(a, b part) int { return cmp.Compare(a.start, b.start) })
	return s, nil
}

// probe finds when a file starts. It closes the file again if it can, since a
// rotation may have more files than a process can hold open.
func (s *sequence) probe(p *part, reopen bool) error {
	found := s.found
	if reopen {
		found = &findings{selector: newSelector(Selection{})}
	}
	f, err := openFile(p.path, s.options, found)
	if err != nil {
		return err
	}
	ahead := make([]record, 0, 16)
	for err == nil && len(ahead) == 0 {
		ahead, err = f.read(ahead)
	}
	if i := slices.IndexFunc(ahead, func(r record) bool { return r.time != untimed }); i >= 0 {
		p.start = ahead[i].time
	}
	if reopen {
		f.close()
	} else {
		p.file, p.ahead, p.err = f, ahead, err
	}
	return nil
}

// read appends some records to batch, and returns io.EOF with or after the last.
func (s *sequence) read(batch []record) ([]record, error) {
	if len(s.parts) == 0 {
		return batch, io.EOF
	}
	p, held := &s.parts[0], len(batch)
	var err error
	if p.file == nil {
		if p.file, err = openFile(p.path, s.options, s.found); err != nil {
			return batch, fileError(p.path, err)
		}
	}
	if p.ahead != nil {
		batch, err, p.ahead = append(batch, p.ahead...), p.err, nil
	} else {
		batch, err = p.file.read(batch)
	}
	s.follow(p.path, batch[held:])
	if s.options.Progress != nil {
		s.options.Progress(s.done+p.file.source.bytes, s.total)
	}
	switch {
	case err == nil:
		return batch, nil
	case errors.Is(err, io.ErrUnexpectedEOF):
		s.found.warn(warningf("cut_off", "%s is cut off in the middle of a record: the figures cover what came before", displayName(p.path)))
	case !errors.Is(err, io.EOF):
		return batch, fileError(p.path, err)
	}
	p.file.close()
	s.done += p.file.source.bytes
	p.file, s.parts = nil, s.parts[1:]
	if s.this.records > 0 {
		s.previous, s.this = s.this, extent{}
	}
	return batch, nil
}

// follow tracks the time that a file covers, and shifts its records if join says so.
func (s *sequence) follow(path string, records []record) {
	if len(s.parts) == 1 && s.previous.records == 0 {
		return
	}
	for i := range records {
		at := &records[i].time
		if *at == untimed {
			continue
		}
		if s.this.records == 0 {
			shift := s.join(displayName(path), *at)
			s.this = extent{path: displayName(path), first: *at + shift, last: *at + shift, shift: shift}
		}
		*at = min(*at+s.this.shift, maxTime)
		s.this.last = max(s.this.last, *at)
		s.this.records++
	}
}

// join judges the seam before a file, and returns what to add to its times.
func (s *sequence) join(path string, start int64) (shift int64) {
	const year1973 = 1e17 // smaller times count from something other than 1970
	before := s.previous
	if before.records == 0 {
		return 0
	}
	spacing := (before.last - before.first) / max(1, before.records-1)
	switch gap := start - before.last; {
	case s.options.Table.RowWidth > 0:
		return int64(s.options.Table.RowWidth) - gap
	case gap < 0 && start >= 0 && start < year1973 && (start <= before.first || -gap > allowance):
		s.found.warn(warningf("joined_files", "%s counts time from its own start, so it was put right after %s: "+
			"export times since 1970 to keep the true order and spacing", path, before.path))
		return spacing - gap
	case -gap > allowance:
		s.found.warn(warningf("overlapping_files", "%s and %s overlap in time, so they are not parts of one rotation: "+
			"read each alone, or combine them with mergecap", before.path, path))
	case gap > allowance && gap/100 > spacing:
		s.found.warn(warningf("missing_file", "the %s between %s and %s count as silence: check that no file is missing",
			units.Seconds(float64(gap)/1e9), before.path, path))
	}
	return 0
}

func (s *sequence) close() {
	for _, p := range s.parts {
		if p.file != nil {
			p.file.close()
		}
	}
	s.parts = nil
}
