package table

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
)

// number is digits × 10^exponent. Its 19 digits keep the nanoseconds of a time
// since 1970, which a float64 would lose.
type number struct {
	digits   uint64
	exponent int
	negative bool
}

// parseNumber reads a decimal number whose decimal mark is '.' or ','. The other
// mark, a blank or an apostrophe may group the thousands.
func parseNumber(text []byte, mark byte) (n number, ok bool) {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		n.negative, text = text[0] == '-', text[1:]
	}
	whole := n.take(text, 0)
	grouped := whole >= 1 && whole <= 3 && text[0] != '0'
	text = text[whole:]
	for grouped && len(text) > 0 && text[0] != mark {
		gap := groupMark(text)
		if gap == 0 {
			break
		}
		if n.take(text[gap:], 0) != 3 {
			return n, false
		}
		text = text[gap+3:]
	}
	fraction := 0
	if len(text) > 0 && text[0] == mark {
		if fraction = n.take(text[1:], -1); (whole == 0 || fraction == 0) && mark == ',' {
			return n, false // more likely a separator
		}
		text = text[1+fraction:]
	}
	if len(text) > 1 && text[0]|0x20 == 'e' {
		sign, power := 1, text[1:]
		if power[0] == '-' {
			sign = -1
		}
		if !isDigit(power[0]) && (power[0] == '-' || power[0] == '+') {
			power = power[1:]
		}
		value, count := leadingInt(power)
		if count == 0 || count > 3 {
			return n, false
		}
		n.exponent, text = n.exponent+sign*value, power[count:]
	}
	return n, len(text) == 0 && whole+fraction > 0
}

// take appends text's leading digits, each of which changes the exponent by
// shift, and returns how many there were.
func (n *number) take(text []byte, shift int) int {
	digits, exponent, count := n.digits, n.exponent, 0
	for ; count < len(text) && isDigit(text[count]); count++ {
		if digits < 1e18 {
			digits = digits*10 + uint64(text[count]-'0')
		} else {
			exponent++
		}
	}
	n.digits, n.exponent = digits, exponent+shift*count
	return count
}

// groupMark returns the length of the thousands mark that text starts with, or 0.
func groupMark(text []byte) int {
	for _, mark := range []string{",", ".", " ", "'", "\u00a0", "\u202f", "\u2019", "\xa0"} {
		if bytes.HasPrefix(text, []byte(mark)) {
			return len(mark)
		}
	}
	return 0
}

// leadingInt reads up to nine digits.
func leadingInt(text []byte) (value, count int) {
	for ; count < min(9, len(text)) && isDigit(text[count]); count++ {
		value = value*10 + int(text[count]-'0')
	}
	return value, count
}

var powersOfTen = func() (powers [20]uint64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 10 * powers[i-1]
	}
	return powers
}()

// nanoseconds converts a time to the nearest nanosecond, unless that is beyond MaxTime.
func (n number) nanoseconds(unit timeUnit) (ns int64, ok bool) {
	var high, value uint64
	switch power := n.exponent + unit.power; {
	case n.digits == 0 || power <= -len(powersOfTen):
	case power >= len(powersOfTen):
		return 0, false
	case power >= 0:
		high, value = bits.Mul64(n.digits, powersOfTen[power])
	default:
		value = (n.digits + powersOfTen[-power]/2) / powersOfTen[-power]
	}
	over, value := bits.Mul64(value, unit.factor)
	if n.negative {
		return -int64(value), high|over == 0 && value <= MaxTime
	}
	return int64(value), high|over == 0 && value <= MaxTime
}

// float returns the magnitude.
func (n number) float() float64 {
	if n.exponent < 0 {
		return float64(n.digits) / math.Pow10(-n.exponent)
	}
	return float64(n.digits) * math.Pow10(min(n.exponent, 300))
}

// anyNumber reads a number with whichever decimal mark fits. It takes the
// doubtful "1,234" and "1.234" as English does.
func anyNumber(cell []byte) (number, bool) {
	if n, ok := parseNumber(cell, '.'); ok {
		return n, true
	}
	return parseNumber(cell, ',')
}

// isAmbiguous reports whether the number depends on which mark is the decimal one.
func isAmbiguous(cell []byte) bool {
	point, pointOK := parseNumber(cell, '.')
	comma, commaOK := parseNumber(cell, ',')
	return pointOK && commaOK && point != comma
}

func ambiguousNumber(cell []byte) error {
	return fmt.Errorf("%s may have a decimal mark or a thousands mark: say which with --decimal point or --decimal comma", quote(cell))
}

// isValue reports whether a cell holds a number or a time.
func isValue(cell []byte) bool {
	_, ok := anyNumber(cell)
	return ok || isStamp(cell)
}
