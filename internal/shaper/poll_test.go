package shaper

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/lab"
)

// stalled lets a packet out only every few minutes, so its backlog holds still.
const stalled = "tbf rate 48bit burst 1500 limit 20000"

func checkPoll(t *testing.T, w *Watcher, want Sample) {
	t.Helper()
	if got, ok := w.Poll(); !ok || got != want {
		t.Errorf("polled %+v, %v; want %+v", got, ok, want)
	}
}

// overfill sends more than the root qdisc holds, and returns tc's account of it.
func overfill(t *testing.T, link *lab.Link) Sample {
	t.Helper()
	link.Near.NewSender(link.FarAddress).Send(50, 1000)
	c := link.Counters()
	if c.Backlog == 0 || c.Drops == 0 {
		t.Fatalf("the queue did not overflow: %+v", c)
	}
	return Sample{Backlog: float64(c.Backlog), Drops: c.Drops}
}

func TestPollAgreesWithTC(t *testing.T) {
	t.Parallel()
	link := lab.NewLink(t)
	w := watch(t, link.Near, link.Device, capture.Egress)
	if _, ok := w.Poll(); ok {
		t.Error("polled noqueue")
	}

	link.Shape(stalled)
	w.Bottleneck()
	checkPoll(t, w, Sample{})
	first := overfill(t, link)
	checkPoll(t, w, first)

	link.Unplug()
	if _, ok := w.Poll(); ok {
		t.Error("polled a device that is gone")
	}
	link.Plug()
	link.Shape("htb default 1")
	link.Near.Run("tc class add dev lab0 parent 1: classid 1:1 htb rate 48bit burst 1 cburst 1")
	link.Near.Run("tc qdisc add dev lab0 parent 1:1 pfifo limit 7")
	w.Bottleneck()
	second := overfill(t, link)
	checkPoll(t, w, Sample{Backlog: second.Backlog, Drops: first.Drops + second.Drops})

	link.Near.Run("tc qdisc delete dev lab0 root")
	if _, ok := w.Poll(); ok {
		t.Error("polled the noqueue that took the shaper's place")
	}
}

func TestPollReadsTheIFB(t *testing.T) {
	t.Parallel()
	link := lab.NewLink(t)
	link.Far.Run("ip link add ifb7 up type ifb")
	link.Far.Run("tc qdisc add dev ifb7 root " + stalled)
	link.Far.Run("tc qdisc add dev lab0 ingress")
	link.Far.Run("tc filter add dev lab0 parent ffff: u32 match u32 0 0" + toIFB)
	w := watch(t, link.Far, link.Device, capture.Ingress)
	link.Near.NewSender(link.FarAddress).Send(6, 1000)
	lab.Eventually(t, "all but the packet that fits the burst wait", func() bool {
		sample, _ := w.Poll()
		return sample.Backlog == 5000
	})
}

func TestPollIsSilentAndAllocatesNothing(t *testing.T) {
	link := lab.NewLink(t)
	link.Shape(stalled)
	var monitor int
	var err error
	link.Near.Do(func() {
		monitor, err = unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	})
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Close(monitor)
	if err := unix.Bind(monitor, &unix.SockaddrNetlink{Groups: unix.RTMGRP_TC}); err != nil {
		t.Fatal(err)
	}
	w := watch(t, link.Near, link.Device, capture.Egress)
	if n := testing.AllocsPerRun(100, func() { w.Poll() }); n != 0 {
		t.Errorf("%v allocations a poll", n)
	}
	if _, err := unix.Read(monitor, make([]byte, 4096)); !errors.Is(err, unix.EAGAIN) {
		t.Errorf("a listener for tc changes heard the polls (%v)", err)
	}
	link.Shape("tbf rate 1mbit burst 3000 limit 9000")
	if _, err := unix.Read(monitor, make([]byte, 4096)); err != nil {
		t.Errorf("the listener missed a real change: %v", err)
	}
}

// crowd adds a device with a qdisc on each of its queues.
func crowd(n *lab.Namespace, qdiscs int) {
	n.Run("ip link add crowd up numtxqueues %d type ifb", qdiscs)
}

func TestPollThinsOutAmongManyQdiscs(t *testing.T) {
	t.Parallel()
	link := lab.NewLink(t)
	crowd(link.Near, 600) // several parts to each dump
	link.Shape(stalled)
	w := watch(t, link.Near, link.Device, capture.Egress)
	want, answers := overfill(t, link), 0
	for range 100 {
		if got, ok := w.Poll(); ok {
			answers++
			if got != want {
				t.Fatalf("polled %+v, want %+v", got, want)
			}
		}
	}
	if answers != 10 {
		t.Errorf("%d of 100 calls polled, want 10", answers)
	}
}

func TestDropsNeverFall(t *testing.T) {
	var p poller
	for i, step := range []struct {
		reading counter
		want    uint64
	}{
		{counter{1, 1, math.MaxUint32 - 1}, 0}, // from before Open
		{counter{1, 1, 3}, 5},                  // wrapped
		{counter{1, 1, 1}, 6},                  // made again under the same handle
		{counter{1, 2, 4}, 10},                 // another qdisc
		{counter{2, 2, 4}, 14},                 // another device
	} {
		if p.count(step.reading); p.drops != step.want {
			t.Fatalf("step %d: %d drops, want %d", i, p.drops, step.want)
		}
	}
}

func BenchmarkWatcher(b *testing.B) {
	for _, others := range []int{2, 60, 600} {
		link := lab.NewLink(b)
		crowd(link.Near, others)
		link.Shape(stalled)
		w := watch(b, link.Near, link.Device, capture.Egress)
		b.Run(fmt.Sprintf("poll/qdiscs=%d", others), func(b *testing.B) {
			for b.Loop() {
				w.Poll()
			}
		})
		b.Run(fmt.Sprintf("walk/qdiscs=%d", others), func(b *testing.B) {
			for b.Loop() {
				w.Bottleneck()
			}
		})
	}
}
