package bpf

import (
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/qmond/qmond/internal/lab"
)

// rig is a link, with the options to count its near end's egress.
type rig struct {
	*lab.Link
	t       *testing.T
	options Options
}

func newRig(t *testing.T, clsact bool) *rig {
	t.Helper()
	b := &rig{Link: lab.NewLink(t), t: t, options: Options{Bin: time.Millisecond, LinkHeader: 14, Clsact: clsact}}
	b.must(func() error {
		device, err := net.InterfaceByName(b.Device)
		if err == nil {
			b.options.Index = device.Index
		}
		return err
	})
	return b
}

func (b *rig) must(f func() error) {
	b.t.Helper()
	var err error
	b.Near.Do(func() { err = f() })
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *rig) attach() (c *Counter) {
	b.t.Helper()
	b.must(func() (err error) {
		c, err = Attach(b.options)
		return err
	})
	return c
}

// expect sends packets, which each counter must see.
func (b *rig) expect(counters ...*Counter) {
	b.t.Helper()
	b.Near.NewSender(b.FarAddress).Send(10, 100)
	for i, c := range counters {
		if bytes, _ := c.total(b.options.Bin); bytes != 1000 || !c.Attached() {
			b.t.Errorf("counter %d saw %d of 1000 bytes; attached: %v", i, bytes, c.Attached())
		}
	}
}

func (b *rig) filters() string { return b.Near.Run("tc filter show dev %s egress", b.Device) }

// addEnder attaches another tool's program, whose verdict "OK" ends the chain.
func (b *rig) addEnder(attachment string) {
	b.must(func() error {
		program, err := ebpf.NewProgram(&ebpf.ProgramSpec{
			Type: ebpf.SchedCLS, Instructions: asm.Instructions{asm.Mov.Imm(asm.R0, 0), asm.Return()},
		})
		if err != nil {
			return err
		}
		defer program.Close()
		if attachment == tcxName {
			l, err := link.AttachTCX(link.TCXOptions{Interface: b.options.Index, Program: program, Attach: ebpf.AttachTCXEgress})
			if err == nil {
				b.t.Cleanup(func() { l.Close() })
			}
			return err
		}
		b.Near.Run("tc qdisc replace dev %s clsact", b.Device)
		return netlink.FilterAdd(&netlink.BpfFilter{
			FilterAttrs: netlink.FilterAttrs{
				LinkIndex: b.options.Index, Parent: netlink.HANDLE_MIN_EGRESS, Protocol: unix.ETH_P_ALL, Priority: 1,
			},
			Fd: program.FD(), Name: "ender", DirectAction: true,
		})
	})
}

func eachHook(t *testing.T, test func(*testing.T, *rig)) {
	t.Parallel()
	for name, clsact := range map[string]bool{"best": false, "clsact": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newRig(t, clsact))
		})
	}
}

func TestRunsAheadOfAProgramThatEndsTheChain(t *testing.T) {
	eachHook(t, func(t *testing.T, b *rig) {
		attachment, err := Probe()
		if err != nil {
			t.Fatal(err)
		}
		if b.options.Clsact {
			attachment = clsactName
		}
		b.addEnder(attachment)
		c := b.attach()
		defer c.Close()
		b.expect(c)
		if c.Attachment() != attachment {
			t.Errorf("attached by %s, want %s", c.Attachment(), attachment)
		}
	})
}

// The older counter runs later, so it sees only what the newer one passes on.
func TestTwoCountersLeaveEachOtherAlone(t *testing.T) {
	eachHook(t, func(_ *testing.T, b *rig) {
		first, second := b.attach(), b.attach()
		b.expect(first, second)
		b.must(first.Close)
		third := b.attach()
		b.expect(second, third)
		b.must(third.Close)
		b.expect(second)
		b.must(second.Close)
	})
}

func TestNoticesThatItsDeviceHasGone(t *testing.T) {
	eachHook(t, func(t *testing.T, b *rig) {
		c := b.attach()
		b.Unplug()
		if c.Attached() {
			t.Error("still attached")
		}
		b.must(c.Close)
	})
}

func TestClsactRemovesOnlyItsOwnFilter(t *testing.T) {
	t.Parallel()
	b := newRig(t, true)
	c := b.attach()
	b.addEnder(clsactName)
	b.must(c.Close)
	if filters := b.filters(); strings.Contains(filters, filterName) || !strings.Contains(filters, "ender") {
		t.Errorf("left with:\n%s", filters)
	}
}

func TestClsactReplacesWhatAKilledProcessLeft(t *testing.T) {
	t.Parallel()
	b := newRig(t, true)
	// Death closes every descriptor, and does no more.
	killed := b.attach()
	killed.hook.(*clsact).claim.Close()
	killed.hook.(*clsact).netlink.Close()
	killed.unload()
	c := b.attach()
	defer c.Close()
	b.expect(c)
	if filters := b.filters(); strings.Count(filters, "direct-action") != 1 {
		t.Errorf("want one filter, got:\n%s", filters)
	}
}

func TestClsactFindsAFreePriority(t *testing.T) {
	t.Parallel()
	b := newRig(t, true)
	b.Near.Run("tc qdisc add dev %s clsact", b.Device)
	b.Near.Run("tc filter add dev %s egress prio 1 protocol ip u32 match ip protocol 1 0xff", b.Device)
	c := b.attach()
	defer c.Close()
	b.expect(c)
}

func TestBesideAnIngressQdisc(t *testing.T) {
	eachHook(t, func(t *testing.T, b *rig) {
		b.Near.Run("tc qdisc add dev %s ingress", b.Device)
		best, _ := Probe()
		var c *Counter
		var err error
		b.Near.Do(func() { c, err = Attach(b.options) })
		switch {
		case best == clsactName || b.options.Clsact:
			if err == nil || !strings.Contains(err.Error(), "use clsact instead") {
				t.Errorf("egress gave %v, want the clash explained", err)
			}
		case err != nil:
			t.Fatal(err)
		default:
			b.expect(c)
			b.must(c.Close)
		}

		b.options.Ingress = true
		c = b.attach()
		defer c.Close()
		b.Far.NewSender(b.NearAddress).Send(1, 100)
		lab.Eventually(t, "ingress is counted", func() bool {
			bytes, _ := c.total(b.options.Bin)
			return bytes == 100
		})
	})
}

// A link that flaps for months must not run out of descriptors or mappings.
func TestLeaksNothing(t *testing.T) {
	b := newRig(t, false)
	held := func() int {
		files, _ := os.ReadDir("/proc/self/fd")
		mappings, _ := os.ReadFile("/proc/self/maps")
		return len(files) + strings.Count(string(mappings), "bpf-map")
	}
	cycle := func() {
		for _, b.options.Clsact = range []bool{false, true} {
			b.must(b.attach().Close)
		}
	}
	cycle()
	runtime.GC()
	time.Sleep(100 * time.Millisecond)
	before := held()
	for range 5 {
		cycle()
	}
	// The library leaves its view of the program's constants to the collector.
	lab.Eventually(t, "everything is released", func() bool {
		runtime.GC()
		return held() <= before
	})
}
