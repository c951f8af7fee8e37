package shaper

import (
	"encoding/binary"
	"errors"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

var native = binary.NativeEndian

const (
	sizeofTcMsg = 20
	// The kernel never puts more than this into one part of a dump.
	dumpPartSize = 32 << 10
)

// socket dumps qdiscs and classes without allocating. The netlink library reads
// neither cake nor size tables, and allocates too much to be called at 100 Hz.
type socket struct {
	fd      int
	request [unix.SizeofNlMsghdr + sizeofTcMsg]byte
	reply   [dumpPartSize]byte
}

func openSocket() (*socket, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	s := &socket{fd: fd}
	native.PutUint32(s.request[0:], uint32(len(s.request)))
	native.PutUint16(s.request[6:], unix.NLM_F_REQUEST|unix.NLM_F_DUMP)
	return s, nil
}

func (s *socket) close() error { return unix.Close(s.fd) }

// dump hands visit each qdisc or class of one device, and returns how many the
// kernel sent: it answers for the qdiscs of every device, whichever was named.
// Asking for one qdisc is no cure, as that answer is broadcast to all who
// listen for tc changes. A message is valid only until visit returns.
func (s *socket) dump(request uint16, device int, visit func(message)) (int, error) {
	native.PutUint16(s.request[4:], request)
	native.PutUint32(s.request[unix.SizeofNlMsghdr+4:], uint32(device))
	if _, err := s.raw(unix.SYS_WRITE, s.request[:]); err != nil {
		return 0, err
	}
	// Each part is queued by the call before the one that reads it, so no read waits.
	for count := 0; ; {
		n, err := s.raw(unix.SYS_READ, s.reply[:])
		if err != nil {
			return count, err
		}
		for rest := s.reply[:n]; len(rest) >= unix.SizeofNlMsghdr; {
			size, kind := int(native.Uint32(rest)), native.Uint16(rest[4:])
			if size < unix.SizeofNlMsghdr || size > len(rest) {
				return count, errors.New("truncated netlink reply")
			}
			body := rest[unix.SizeofNlMsghdr:size]
			rest = rest[min(align(size), len(rest)):]
			if kind == unix.NLMSG_DONE || kind == unix.NLMSG_ERROR {
				if code := int32(field(body).uint32(0)); code < 0 {
					return count, unix.Errno(-code)
				}
				return count, nil
			}
			count++
			if len(body) >= sizeofTcMsg && message(body).device() == device {
				visit(body)
			}
		}
	}
}

func align(size int) int { return (size + 3) &^ 3 }

// message is a struct tcmsg and its attributes.
type message []byte

func (m message) device() int    { return int(native.Uint32(m[4:])) }
func (m message) handle() handle { return handle(native.Uint32(m[8:])) }
func (m message) parent() handle { return handle(native.Uint32(m[12:])) }

func (m message) attribute(kind uint16) field { return field(m[sizeofTcMsg:]).attribute(kind) }

// field is an attribute's value. What is absent or too short reads as zero.
type field []byte

// attribute returns the nested attribute of a kind, or nil.
func (f field) attribute(kind uint16) field {
	for len(f) >= unix.SizeofRtAttr {
		size := int(native.Uint16(f))
		if size < unix.SizeofRtAttr || size > len(f) {
			break
		}
		if native.Uint16(f[2:])&^unix.NLA_F_NESTED == kind {
			return f[unix.SizeofRtAttr:size]
		}
		f = f.from(align(size))
	}
	return nil
}

func (f field) from(offset int) field { return f[min(offset, len(f)):] }

func (f field) uint8(offset int) uint8 {
	if len(f) <= offset {
		return 0
	}
	return f[offset]
}

func (f field) uint16(offset int) uint16 {
	if len(f) < offset+2 {
		return 0
	}
	return native.Uint16(f[offset:])
}

func (f field) uint32(offset int) uint32 {
	if len(f) < offset+4 {
		return 0
	}
	return native.Uint32(f[offset:])
}

func (f field) uint64() uint64 {
	if len(f) < 8 {
		return 0
	}
	return native.Uint64(f)
}

// raw reads or writes without telling Go's scheduler, which would wake a thread
// of its own each time. The price is that other goroutines may wait too, while
// the kernel holds its network configuration lock.
func (s *socket) raw(call uintptr, buffer []byte) (int, error) {
	n, _, errno := unix.RawSyscall(call, uintptr(s.fd), uintptr(unsafe.Pointer(&buffer[0])), uintptr(len(buffer)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}
