package trace

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

const (
	maxLayers = 3
	// maxHistory bounds the memory that zstd or xz data may ask for; xz -9 takes 64 MiB.
	maxHistory = 256 << 20
)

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
			inner, err = newXZReader(in)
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

// newXZReader looks at the first block's dictionary size itself, as the library
// allocates whatever is asked for.
func newXZReader(in *window) (io.Reader, error) {
	const streamHeader, lzma2Filter = 12, "\x21\x01"
	if block := in.data[min(streamHeader, len(in.data)):]; len(block) > 0 {
		block = block[:min(4*int(block[0]), len(block))]
		if i := bytes.LastIndex(block, []byte(lzma2Filter)); i >= 0 && i+2 < len(block) {
			if code := min(block[i+2], 40); uint64(2|code&1)<<(code/2+11) > maxHistory {
				return nil, fmt.Errorf("its dictionary is over the limit of %d MiB", maxHistory>>20)
			}
		}
	}
	return xz.NewReader(bufio.NewReader(in))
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
