package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

const (
	maxLine = 1 << 20
	// The layout is taken from this many lines, or bytes if those come first.
	sampleLines = 1000
	sampleBytes = 1 << 20
)

type line struct {
	text    []byte
	number  int
	unended bool // the file stops without a line end
}

// lines yields the lines that are not blank.
type lines struct {
	in     *bufio.Reader
	ahead  []line // to yield first
	number int
	err    error
}

func newLines(in io.Reader) *lines { return &lines{in: bufio.NewReaderSize(in, 64<<10)} }

// next returns a line whose text is valid until the next call.
func (l *lines) next() (line, error) {
	if len(l.ahead) > 0 {
		first := l.ahead[0]
		l.ahead = l.ahead[1:]
		return first, nil
	}
	for l.err == nil {
		l.number++
		text, err := l.in.ReadSlice('\n')
		if err == nil {
			text = text[:len(text)-1]
		} else if text, l.err = l.finish(text, err); l.err != nil && !errors.Is(l.err, io.EOF) {
			break // what was read of it may be half a number
		}
		if len(text) > 0 && text[0] == 0xef {
			text = bytes.TrimPrefix(text, []byte("\ufeff")) // where files were joined
		}
		if len(trim(text)) > 0 {
			return line{text, l.number, l.err != nil}, nil
		}
	}
	return line{}, l.err
}

// finish reads the rest of a line that is longer than the buffer.
func (l *lines) finish(start []byte, err error) ([]byte, error) {
	text := bytes.Clone(start)
	for errors.Is(err, bufio.ErrBufferFull) {
		start, err = l.in.ReadSlice('\n')
		if text = append(text, start...); len(text) > maxLine {
			return nil, fmt.Errorf("line %d is longer than the limit of %d MiB: export only the time and the size of each packet", l.number, maxLine>>20)
		}
	}
	return bytes.TrimSuffix(text, []byte{'\n'}), err
}

// sample returns copies of the first lines. Comments beyond the first few
// hundred are dropped, so that any number of them may come before the data.
func (l *lines) sample() ([]line, error) {
	var sample []line
	for size := 0; len(sample) < sampleLines && size < sampleBytes; {
		next, err := l.next()
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) && len(sample) > 0 {
			break
		} else if err != nil {
			return nil, err
		}
		next.text = bytes.Clone(next.text)
		if last := len(sample) - 1; last > sampleLines/4 && isComment(next.text) && isComment(sample[last].text) {
			sample[last] = next
			continue
		}
		sample, size = append(sample, next), size+len(next.text)
	}
	return sample, nil
}

// isComment also takes a Markdown fence, and a comment that a spreadsheet has quoted.
func isComment(text []byte) bool {
	if len(text) == 0 || isDigit(text[0]) {
		return false
	}
	text = bytes.TrimLeft(text, " \t\"")
	for _, mark := range []string{"#", "%", "//", "```"} {
		if rest, ok := bytes.CutPrefix(text, []byte(mark)); ok {
			return mark != "#" || !isSpreadsheetError(rest)
		}
	}
	return false
}

// isSpreadsheetError tells what follows the "#" of a broken cell from a comment.
func isSpreadsheetError(text []byte) bool {
	for _, name := range []string{"DIV/0!", "N/A", "NAME?", "NULL!", "NUM!", "REF!", "VALUE!"} {
		if bytes.HasPrefix(text, []byte(name)) {
			return true
		}
	}
	return false
}
