// Package profile stores a link's per-scale summaries in a portable file, from
// which every prediction can be made again. It holds no packet and no address.
//
// A profile is the line "qmond profile VERSION" and then one gzip stream of
// JSON, whose CRC-32 is the checksum. docs/planning.md gives the fields.
package profile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/qmond/qmond/internal/snapshot"
)

const (
	magic   = "qmond profile "
	version = 1
	// MaxSize is the most bytes that a profile can have.
	MaxSize = 199_999
	// maxUnpacked bounds the memory that reading can take.
	maxUnpacked = 8 << 20
)

var (
	// ErrNotProfile is returned for a file of some other kind.
	ErrNotProfile = errors.New("not a qmond profile: make one with qmond analyze --save-profile")
	// ErrEmpty is returned by Write for a link that has observed nothing.
	ErrEmpty = errors.New("nothing has been observed yet, so there is no profile")

	errOversized = errors.New("larger than the 200 kB that a profile can be: save or fetch it again")
)

// Write stores the link's name, capacity, queue, warning codes and summary. It
// writes nothing unless the whole profile could be made.
func Write(w io.Writer, link *snapshot.Link) error {
	if link.Summary == nil || len(link.Summary.Scales) == 0 {
		return ErrEmpty
	}
	doc := newDocument(link)
	if err := doc.check(); err != nil {
		return fmt.Errorf("this link cannot be saved as a profile: %w", err)
	}
	for {
		data, err := pack(doc)
		if err != nil {
			return err
		}
		if len(data) <= MaxSize {
			_, err = w.Write(data)
			return err
		}
		if !doc.coarsen() {
			return errOversized
		}
	}
}

func pack(doc *document) ([]byte, error) {
	var out bytes.Buffer
	fmt.Fprintf(&out, "%s%d\n", magic, version)
	packer := gzip.NewWriter(&out)
	err := errors.Join(json.NewEncoder(packer).Encode(doc), packer.Close())
	return out.Bytes(), err
}

// Read returns a link with the fields that Write stores, and those that follow
// directly from them. Its summary is safe to give to any formula.
func Read(r io.Reader) (*snapshot.Link, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxSize+1))
	if err != nil {
		return nil, err
	}
	rest, found := bytes.CutPrefix(data, []byte(magic))
	if !found {
		return nil, ErrNotProfile
	}
	number, packed, _ := bytes.Cut(rest, []byte("\n"))
	switch v, err := strconv.Atoi(string(number)); {
	case err != nil || v < 1:
		return nil, damaged(errors.New("its first line has no version"))
	case v > version:
		return nil, fmt.Errorf("the profile has version %d, and this qmond reads up to version %d: upgrade qmond", v, version)
	case len(data) > MaxSize:
		return nil, errOversized
	}
	doc, err := unpack(packed)
	if err == nil {
		err = doc.check()
	}
	if err != nil {
		return nil, damaged(err)
	}
	return doc.link(), nil
}

func damaged(cause error) error {
	return fmt.Errorf("the profile is damaged (%w): save or fetch it again, and copy it as a binary file", cause)
}

func unpack(packed []byte) (*document, error) {
	var text []byte
	unpacker, err := gzip.NewReader(bytes.NewReader(packed))
	if err == nil {
		text, err = io.ReadAll(io.LimitReader(unpacker, maxUnpacked+1))
	}
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("it ends too soon")
	case err != nil:
		return nil, errors.New("it fails its checksum")
	case len(text) > maxUnpacked:
		return nil, fmt.Errorf("it unpacks to more than %d MiB", maxUnpacked>>20)
	}
	doc := new(document)
	return doc, json.Unmarshal(text, doc)
}

// ReadFile is Read on a file. Errors name the file.
func ReadFile(path string) (*snapshot.Link, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	link, err := Read(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return link, nil
}

// IsFile reports whether path is a regular file that begins as a profile does.
// It does not look into a pipe, which would lose what was read.
func IsFile(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	return Begins(bufio.NewReader(file))
}

// Begins reports whether r is at the start of a profile. It consumes nothing.
func Begins(r *bufio.Reader) bool {
	start, _ := r.Peek(len(magic)) // whoever reads on meets the same error
	return string(start) == magic
}
