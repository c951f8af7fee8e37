package lab

import (
	"net/netip"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// udpHeaders is what Ethernet, IPv4 and UDP add to a payload, in bytes.
const udpHeaders = 14 + 20 + 8

// socketBuffer is large because a packet in a qdisc still counts against its
// sender's buffer, and a sender that blocks would shape its own traffic.
const socketBuffer = 64 << 20

// Sender is a UDP socket in a namespace, for one goroutine at a time.
type Sender struct {
	n       *Namespace
	fd      int
	to      unix.SockaddrInet4
	payload []byte
}

// NewSender opens a socket that sends to the discard port of an address.
func (n *Namespace) NewSender(to netip.Addr) *Sender {
	n.t.Helper()
	s := &Sender{n: n, to: unix.SockaddrInet4{Addr: to.As4(), Port: discardPort}, payload: make([]byte, 1<<16)}
	var err error
	n.Do(func() { s.fd, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0) })
	if err != nil {
		n.t.Fatal(err)
	}
	n.t.Cleanup(func() { unix.Close(s.fd) })
	s.SetOption(unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, socketBuffer)
	return s
}

// SetOption sets a socket option.
func (s *Sender) SetOption(level, option, value int) {
	s.n.t.Helper()
	if err := unix.SetsockoptInt(s.fd, level, option, value); err != nil {
		s.n.t.Fatalf("socket option %d: %v", option, err)
	}
}

// Send sends packets back to back. size is a whole Ethernet frame's, from 42 bytes.
func (s *Sender) Send(packets, size int) {
	for packets > 0 {
		switch err := unix.Sendto(s.fd, s.payload[:size-udpHeaders], 0, &s.to); err {
		case nil:
			packets--
		case unix.EINTR:
		default:
			s.n.t.Errorf("send: %v", err)
			return
		}
	}
}

// punctually runs f on a thread of its own that, where the kernel allows it,
// goes ahead of ordinary work. f must mostly sleep.
func punctually(f func()) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread() // for good: the priority ends with the thread
		_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: 1}, 0)
		f()
	}()
	return done
}

// sleepUntil sleeps in the kernel, since Go's timers round up to a millisecond.
func sleepUntil(when time.Time) {
	for left := time.Until(when); left > 0; left = time.Until(when) {
		span := unix.NsecToTimespec(left.Nanoseconds())
		_ = unix.Nanosleep(&span, nil) // a signal only makes the loop go round
	}
}
