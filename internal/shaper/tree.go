package shaper

import (
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// handle names a qdisc or class, as major:minor.
type handle uint32

const (
	rootParent    handle = netlink.HANDLE_ROOT
	ingressParent handle = netlink.HANDLE_INGRESS
)

func (h handle) major() handle { return h &^ 0xffff }

func (h handle) String() string {
	if h == h.major() {
		return fmt.Sprintf("%x:", uint32(h>>16))
	}
	return fmt.Sprintf("%x:%x", uint32(h>>16), uint16(h))
}

// node is a qdisc or a class.
type node struct{ message }

func (n node) kind() string   { return unix.ByteSliceToString(n.attribute(tcaKind)) }
func (n node) options() field { return n.attribute(tcaOptions) }
func (n node) String() string { return n.kind() + " " + n.handle().String() }

// tree is one device's traffic control at one moment.
type tree struct {
	kernel *kernel
	link   netlink.Link
	qdiscs []node
	// header is the length of the link-layer header on the packets counted.
	header int
}

// at returns the qdisc attached at parent. The kernel leaves out the FIFOs that
// it attaches by default.
func (t *tree) at(parent handle) (node, bool) {
	i := slices.IndexFunc(t.qdiscs, func(q node) bool { return q.parent() == parent })
	if i < 0 {
		return node{}, false
	}
	return t.qdiscs[i], true
}

// children returns the qdiscs attached to q's classes.
func (t *tree) children(q node) []node {
	// Default qdiscs all have handle 0, and only the root among them has children.
	if q.handle() == 0 && q.parent() != rootParent {
		return nil
	}
	var found []node
	for _, child := range t.qdiscs {
		if p := child.parent(); p.major() == q.handle() && p != rootParent && p != ingressParent {
			found = append(found, child)
		}
	}
	return found
}

// packets returns the bytes in n full-sized frames.
func (t *tree) packets(n uint32) float64 {
	return float64(n) * float64(t.link.Attrs().MTU+t.header)
}
