package lab

import (
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// probeSpacing is the mean time between probes. Poisson arrivals see time
// averages, so their delays are the wait at a random instant.
const probeSpacing = 2 * time.Millisecond

// Probe is one small packet's passage through the near end's queue.
type Probe struct {
	Sent  time.Time
	Delay time.Duration
}

// Probes are in the order of their arrival. Those that were dropped are absent.
type Probes []Probe

// Between returns the probes sent from one time to another.
func (p Probes) Between(from, to time.Time) Probes {
	return slices.DeleteFunc(slices.Clone(p), func(probe Probe) bool {
		return probe.Sent.Before(from) || probe.Sent.After(to)
	})
}

// Percentile returns a percentile of the delay in seconds, or NaN without probes.
func (p Probes) Percentile(percent float64) float64 {
	if len(p) == 0 {
		return math.NaN()
	}
	delays := make([]float64, len(p))
	for i, probe := range p {
		delays[i] = probe.Delay.Seconds()
	}
	slices.Sort(delays)
	return delays[max(0, int(math.Ceil(percent/100*float64(len(p))))-1)]
}

// Probe sends probes for a time, and returns a function that waits for them.
// The kernel stamps each one as it enters the qdisc and as it arrives, so a
// busy scheduler adds nothing to the delay.
func (l *Link) Probe(duration time.Duration) (wait func() Probes) {
	l.t.Helper()
	return l.probe(l.t.Context(), duration)
}

// StartProbes is Probe for as long as the test needs, up to two minutes.
func (l *Link) StartProbes() (stop func() Probes) {
	l.t.Helper()
	ctx, cancel := context.WithCancel(l.t.Context())
	wait := l.probe(ctx, 2*time.Minute)
	return func() Probes {
		cancel()
		return wait()
	}
}

func (l *Link) probe(ctx context.Context, duration time.Duration) (wait func() Probes) {
	l.t.Helper()
	receiver := l.listen(0)
	file, err := receiver.File()
	if err != nil {
		l.t.Fatal(err)
	}
	l.t.Cleanup(func() { file.Close() })
	// Both sockets hold everything until the end, so nothing has to keep up.
	far := &Sender{n: l.Far, fd: int(file.Fd())}
	far.SetOption(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, socketBuffer)
	far.SetOption(unix.SOL_SOCKET, unix.SO_TIMESTAMPING, unix.SOF_TIMESTAMPING_SOFTWARE|unix.SOF_TIMESTAMPING_RX_SOFTWARE)
	near := l.Near.NewSender(l.FarAddress)
	near.to.Port = receiver.LocalAddr().(*net.UDPAddr).Port
	near.SetOption(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, socketBuffer)
	near.SetOption(unix.SOL_SOCKET, unix.SO_TIMESTAMPING, unix.SOF_TIMESTAMPING_SOFTWARE|unix.SOF_TIMESTAMPING_TX_SCHED)

	done := punctually(func() {
		random := rand.New(rand.NewPCG(2, 0))
		next := time.Now()
		end := next.Add(duration)
		for serial := uint32(0); next.Before(end) && ctx.Err() == nil; serial++ {
			sleepUntil(next)
			binary.BigEndian.PutUint32(near.payload, serial)
			near.Send(1, udpHeaders+4)
			// Counted from now, or a late sender would catch up in a clump.
			next = time.Now().Add(time.Duration(random.ExpFloat64() * float64(probeSpacing)))
		}
	})
	l.t.Cleanup(func() { <-done })
	return func() Probes {
		l.t.Helper()
		<-done
		Eventually(l.t, "the probes have left the queue", func() bool {
			queued, err := unix.IoctlGetInt(near.fd, unix.SIOCOUTQ)
			return err != nil || queued == 0
		})
		sent := map[uint32]time.Time{}
		readStamps(near.fd, unix.MSG_ERRQUEUE, func(serial uint32, at time.Time) { sent[serial] = at })
		var probes Probes
		readStamps(far.fd, 0, func(serial uint32, at time.Time) {
			if start, ok := sent[serial]; ok {
				probes = append(probes, Probe{Sent: start, Delay: at.Sub(start)})
			}
		})
		if len(probes) == 0 {
			l.t.Fatal("no probe arrived")
		}
		return probes
	}
}

// readStamps empties a socket's queue of probes, each of which ends in its serial number.
func readStamps(fd, flags int, each func(serial uint32, at time.Time)) {
	packet, control := make([]byte, 128), make([]byte, 256)
	for {
		n, controlLength, _, _, err := unix.Recvmsg(fd, packet, control, flags|unix.MSG_DONTWAIT)
		if err != nil {
			return
		}
		messages, _ := unix.ParseSocketControlMessage(control[:controlLength])
		for _, m := range messages {
			if m.Header.Level == unix.SOL_SOCKET && m.Header.Type == unix.SO_TIMESTAMPING {
				stamp := (*unix.Timespec)(unsafe.Pointer(&m.Data[0]))
				each(binary.BigEndian.Uint32(packet[n-4:]), time.Unix(stamp.Unix()))
			}
		}
	}
}
