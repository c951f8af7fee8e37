package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// timeUnit is factor × 10^power nanoseconds.
type timeUnit struct {
	factor uint64
	power  int
}

var timeUnits = map[string]timeUnit{
	"ns": {1, 0}, "us": {1, 3}, "ms": {1, 6}, "s": {1, 9}, "min": {6, 10}, "h": {36, 11}, "days": {864, 11},
}

const day = int64(24 * time.Hour)

// timeParser reads a column of times.
type timeParser struct {
	stamps bool // clock times, with or without dates; otherwise numbers
	mark   byte
	unit   timeUnit
	order  string // "dmy", "mdy", or empty while no date has told

	date     []byte // the last one read
	midnight int64
	clock    int64  // the last time of day
	zone     []byte // the first zone name read
	started  bool
}

// parse returns nanoseconds. The date is nil unless it has its own column.
func (p *timeParser) parse(date, cell []byte) (int64, error) {
	if p.stamps {
		return p.parseStamp(date, cell)
	}
	n, ok := parseNumber(cell, p.mark)
	if !ok {
		return 0, notATime(cell)
	}
	ns, ok := n.nanoseconds(p.unit)
	if !ok {
		return 0, fmt.Errorf("the time %s is out of range: give its unit with --time-unit", quote(cell))
	}
	return ns, nil
}

func notATime(cell []byte) error {
	if string(cell) == "*REF*" {
		return errors.New("a time reference (*REF*) restarts Wireshark's times: unset it and export again")
	}
	return fmt.Errorf("%s is not a time like the others: correct the row, put # before it, or name the right column with --time-column", quote(cell))
}

func (p *timeParser) parseStamp(date, cell []byte) (int64, error) {
	s, ok := splitStamp(cell)
	if len(s.date) > 0 {
		date = s.date
	}
	if !ok || p.started && (len(date) == 0) != (len(p.date) == 0) {
		return 0, notATime(cell)
	}
	if p.started && !bytes.Equal(s.zone, p.zone) && !s.hasOffset {
		return 0, fmt.Errorf("the time zone changes from %q to %s: export times as UTC, or as frame.time_epoch", p.zone, quote(s.zone))
	}
	switch {
	case len(date) == 0 && p.started && p.clock < day && s.clock < day:
		// Without dates, the nearer of today, tomorrow and yesterday is meant.
		if step := s.clock - p.clock; step < -day/2 && p.midnight < MaxTime/2 {
			p.midnight += day
		} else if step > day-int64(time.Hour) && p.midnight > 0 {
			p.midnight -= day
		}
	case !bytes.Equal(date, p.date):
		midnight, doubtful, ok := parseDate(string(date), p.order)
		if !ok {
			return 0, fmt.Errorf("%s is not a date from 1900 to 2100: write it as 2024-01-31, or check --date-order", quote(date))
		}
		// Only differences matter, so a doubtful date does no harm until it changes.
		if p.started && p.order == "" && (doubtful || isDoubtful(p.date)) {
			return 0, fmt.Errorf("%s and %s may have the day or the month first: say which with --date-order dmy or mdy", quote(p.date), quote(date))
		}
		p.date, p.midnight = append(p.date[:0], date...), midnight
	}
	if !p.started {
		p.started, p.zone = true, bytes.Clone(s.zone)
	}
	p.clock = s.clock
	return p.midnight + s.clock - s.offset, nil
}

// stamp is a time of day, with what stands before and after it.
type stamp struct {
	date, zone    []byte
	clock, offset int64 // nanoseconds
	hasOffset     bool
}

var basicISO = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)`)

// splitStamp reads [date] H:MM:SS[.fraction] [AM|PM] [offset] [zone name].
// After a date the seconds may be missing.
func splitStamp(cell []byte) (s stamp, ok bool) {
	if len(cell) >= 15 && cell[8] == 'T' {
		cell = basicISO.ReplaceAll(cell, []byte("$1-$2-$3 $4:$5:$6"))
	}
	colon := bytes.IndexByte(cell, ':')
	start := colon
	for start > 0 && isDigit(cell[start-1]) {
		start--
	}
	if start == colon || colon-start > 3 {
		return s, false
	}
	s.date = bytes.TrimRight(cell[:start], " Tt_,")
	hour, _ := leadingInt(cell[start:])
	minute, count := leadingInt(cell[colon+1:])
	if count != 2 || minute > 59 {
		return s, false
	}
	rest := cell[colon+3:]
	if len(rest) > 0 && rest[0] == ':' {
		var seconds number
		if seconds.take(rest[1:], 0) != 2 || seconds.digits > 60 {
			return s, false
		}
		if rest = rest[3:]; len(rest) > 0 && (rest[0] == '.' || rest[0] == ',') {
			rest = rest[1+seconds.take(rest[1:], -1):]
		}
		s.clock, _ = seconds.nanoseconds(timeUnit{1, 9})
	} else if len(s.date) == 0 {
		return s, false
	}
	if rest = bytes.TrimLeft(rest, " \u202f"); len(rest) >= 2 && rest[1]|0x20 == 'm' && (len(rest) == 2 || rest[2] == ' ') {
		switch rest[0] | 0x20 {
		case 'a':
			hour, rest = hour%12, trim(rest[2:])
		case 'p':
			hour, rest = hour%12+12, trim(rest[2:])
		}
	}
	s.clock += int64(hour*60+minute) * int64(time.Minute)
	return s, s.readZone(rest)
}

func (s *stamp) readZone(text []byte) bool {
	for _, utc := range []string{"UTC", "GMT", "Z", "z"} {
		if rest, ok := bytes.CutPrefix(text, []byte(utc)); ok && (len(rest) == 0 || rest[0] == '+' || rest[0] == '-') {
			text, s.hasOffset = rest, true
		}
	}
	if len(text) > 0 && (text[0] == '+' || text[0] == '-') {
		hours, count := leadingInt(text[1:])
		minutes, rest := 0, text[1+count:]
		if count == 4 {
			hours, minutes = hours/100, hours%100
		} else if len(rest) >= 3 && rest[0] == ':' {
			minutes, _ = leadingInt(rest[1:3])
			rest = rest[3:]
		}
		if s.offset = int64(hours*60+minutes) * int64(time.Minute); text[0] == '-' {
			s.offset = -s.offset
		}
		if count == 0 || count > 4 || hours > 23 || minutes > 59 {
			return false
		}
		text, s.hasOffset = trim(rest), true
	}
	s.zone = text
	return !bytes.ContainsAny(text, "0123456789:,;|\t")
}

func isStamp(cell []byte) bool {
	s, ok := splitStamp(cell)
	return ok && (len(s.date) == 0 || isDate(s.date))
}

func isDate(cell []byte) bool {
	_, _, ok := parseDate(string(cell), "")
	return ok
}

func isDoubtful(date []byte) bool {
	_, doubtful, _ := parseDate(string(date), "")
	return doubtful
}

var (
	dateLayouts = []string{"2006-1-2", "2006/1/2", "2006.1.2", "2006/002", "2006-002", "Jan 2, 2006", "Jan 2 2006", "2 Jan 2006",
		"2-Jan-2006", "2-Jan-06", "January 2, 2006", "2 January 2006", "Mon, 2 Jan 2006", "2.1.2006"}
	yearLast = regexp.MustCompile(`^(\d\d?)[-/.](\d\d?)[-/.](\d\d|\d{4})$`)
)

// parseDate returns a date's midnight, as if in UTC. It is doubtful if no order
// is given and the day and month could change places.
func parseDate(text, order string) (midnight int64, doubtful, ok bool) {
	if len(text) < 6 || len(text) > 32 || !isDigit(text[len(text)-1]) {
		return 0, false, false
	}
	text = strings.Join(strings.Fields(text), " ")
	if m := yearLast.FindStringSubmatch(text); m != nil {
		first, _ := strconv.Atoi(m[1])
		second, _ := strconv.Atoi(m[2])
		doubtful = order == "" && first <= 12 && second <= 12 && first != second && !strings.Contains(text, ".")
		if order == "mdy" || order == "" && second > 12 {
			first, second = second, first
		}
		text = fmt.Sprintf("%d.%d.%s", first, second, "20"[:4-len(m[3])]+m[3])
	}
	for _, layout := range dateLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			return t.UnixNano(), doubtful, t.Year() >= 1900 && t.Year() <= 2100
		}
	}
	return 0, false, false
}

// dateOrder returns the order that a date shows, if any.
func dateOrder(date []byte) string {
	_, _, dmy := parseDate(string(date), "dmy")
	_, _, mdy := parseDate(string(date), "mdy")
	switch {
	case dmy && !mdy:
		return "dmy"
	case mdy && !dmy:
		return "mdy"
	}
	return ""
}
