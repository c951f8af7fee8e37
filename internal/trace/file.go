package trace

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

const (
	// sniffSize is how many bytes decide a file's format.
	sniffSize = 512
	maxLayers = 3 // of compression
	// maxHistory bounds the memory that a zstd frame may ask for.
	maxHistory = 256 << 20
)

var errEmpty = errors.New("empty: expected a pcap or pcapng capture, or a table of times and sizes")

// file is an open recording.
type file struct {
	parser
	source  countingReader
	regular bool // so it can be opened again
	closers []func()
}

func openFile(path string, o *Options, found *findings) (*file, error) {
	f := &file{}
	f.source.r = o.Stdin
	if path != "-" {
		opened, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		f.closers = append(f.closers, func() { opened.Close() })
		info, err := opened.Stat()
		if err == nil && info.IsDir() {
			f.close()
			return nil, errors.New("a folder: name the files in it, as in FOLDER/*.pcap")
		}
		f.source.r, f.regular = opened, err == nil && info.Mode().IsRegular()
	}
	if !f.regular && o.Cancel != nil {
		f.source.r = &cancelReader{r: f.source.r, cancel: o.Cancel}
	}
	in, err := f.decompress()
	if err == nil {
		f.parser, err = newParser(in, o, found)
	}
	if err != nil {
		f.close()
		return nil, err
	}
	return f, nil
}

func (f *file) close() {
	for _, release := range f.closers {
		release()
	}
	f.closers = nil
}

// decompress returns the file's content, with its first bytes ready to look at.
func (f *file) decompress() (*window, error) {
	in := newWindow(&f.source)
	for range maxLayers + 1 {
		in.need(sniffSize)
		var inner io.Reader
		var err error
		switch head := in.data; {
		case len(head) == 0 && errors.Is(in.err, io.EOF):
			return nil, errEmpty
		case len(head) == 0:
			return nil, in.err
		case hasPrefix(head, "\x1f\x8b"):
			inner, err = gzip.NewReader(in)
		case hasPrefix(head, "\xfd7zXZ\x00"):
			inner, err = xz.NewReader(bufio.NewReader(in))
		case hasPrefix(head, "BZh") && hasPrefix(head[min(4, len(head)):], "1AY&SY"):
			inner = bzip2.NewReader(in)
		case hasPrefix(head, "\x28\xb5\x2f\xfd") || head[0]>>4 == 5 && hasPrefix(head[1:], "\x2a\x4d\x18"): // or a skippable frame
			var decoder *zstd.Decoder
			if decoder, err = zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxHistory)); err == nil {
				inner, f.closers = decoder, append(f.closers, decoder.Close)
			}
		default:
			return in, nil
		}
		if err != nil {
			return nil, unpackError(err, in)
		}
		in = newWindow(unpacker{inner, in})
	}
	return nil, fmt.Errorf("compressed more than %d times over: unpack it first", maxLayers)
}

// unpacker explains a decompressor's errors.
type unpacker struct {
	r      io.Reader
	packed *window
}

func (u unpacker) Read(p []byte) (int, error) {
	n, err := u.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = unpackError(err, u.packed)
	}
	return n, err
}

func unpackError(err error, packed *window) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, packed.err) {
		return err
	}
	return fmt.Errorf("cannot be decompressed (%w): copy it again, or unpack it into qmond's standard input", err)
}

func hasPrefix(b []byte, prefix string) bool { return bytes.HasPrefix(b, []byte(prefix)) }

// newParser recognises a file by its content.
func newParser(in *window, o *Options, found *findings) (parser, error) {
	if order, ok := pcapOrder(in.data); ok {
		return newPcapParser(in, order, found)
	}
	if hasPrefix(in.data, "\n\r\r\n") {
		return &pcapngParser{in: in, found: found}, nil
	}
	if err := refuseForeign(in.data[:min(sniffSize, len(in.data))]); err != nil {
		return nil, err
	}
	return newTextParser(in, o.Table, found)
}

// fileError puts the file's name before the cause.
func fileError(path string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("cut off before its first packet: copy it again")
	}
	return fmt.Errorf("%s: %w", displayName(path), err)
}

func displayName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

type countingReader struct {
	r     io.Reader
	bytes int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.bytes += int64(n)
	return n, err
}

// cancelReader gives up on a pipe that stays silent. The read itself cannot be
// interrupted, so it gets a goroutine and a buffer that can be left behind.
type cancelReader struct {
	r      io.Reader
	cancel <-chan struct{}
	buffer []byte
}

func (c *cancelReader) Read(p []byte) (int, error) {
	if len(c.buffer) < len(p) {
		c.buffer = make([]byte, len(p))
	}
	var n int
	var err error
	buffer, done := c.buffer[:len(p)], make(chan struct{})
	go func() {
		n, err = c.r.Read(buffer)
		close(done)
	}()
	select {
	case <-done:
		return copy(p, buffer[:n]), err
	case <-c.cancel:
		c.buffer = nil
		return 0, context.Canceled
	}
}
