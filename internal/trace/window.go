package trace

import (
	"errors"
	"io"
)

// windowSize is large enough to make system calls rare, and small enough to
// stay in the processor's cache between the kernel's copy and our walk.
const windowSize = 128 << 10

// window lets a parser look at a stream's bytes in place.
type window struct {
	r     io.Reader
	store []byte
	data  []byte // the unread part of store
	err   error
}

func newWindow(r io.Reader) *window { return &window{r: r, store: make([]byte, windowSize)} }

// need reports whether data holds n bytes, after reading if it must.
func (w *window) need(n int) bool { return len(w.data) >= n || w.fill(n) }

func (w *window) fill(n int) bool {
	if w.err != nil {
		return false
	}
	held := copy(w.store, w.data)
	for held < n && w.err == nil {
		// Growing as bytes arrive means that a false length costs no memory.
		if held == len(w.store) {
			w.store = append(w.store, make([]byte, held)...)
		}
		var got int
		got, w.err = w.r.Read(w.store[held:])
		held += got
	}
	w.data = w.store[:held]
	return held >= n
}

// end says why need failed.
func (w *window) end() error {
	if errors.Is(w.err, io.EOF) && len(w.data) > 0 {
		return io.ErrUnexpectedEOF
	}
	return w.err
}

// Read hands on the unread bytes and then the rest of the stream.
func (w *window) Read(p []byte) (int, error) {
	if !w.need(1) {
		return 0, w.err
	}
	n := copy(p, w.data)
	w.data = w.data[n:]
	return n, nil
}
