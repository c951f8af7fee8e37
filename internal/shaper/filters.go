package shaper

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
)

// inspect returns a filter's actions, and whether it takes every packet of its protocol.
func inspect(filter netlink.Filter) (actions []netlink.Action, all bool) {
	switch f := filter.(type) {
	case *netlink.MatchAll:
		return f.Actions, true
	case *netlink.U32:
		return f.Actions, f.Sel != nil && !slices.ContainsFunc(f.Sel.Keys, func(k netlink.TcU32Key) bool { return k.Mask != 0 })
	case *netlink.Flower:
		return f.Actions, false
	case *netlink.FwFilter:
		return f.Actions, false
	}
	return nil, false
}

// classifiesAll tells whether q has a filter that catches whatever the others leave.
func (t *tree) classifiesAll(q node) bool {
	filters, _ := t.kernel.routes.FilterList(t.link, uint32(q.handle())) // unread filters prove nothing
	return slices.ContainsFunc(filters, func(f netlink.Filter) bool {
		_, all := inspect(f)
		return all
	})
}

// ifb returns the IFB device to which link's incoming packets are redirected
// for shaping, or nil.
func (k *kernel) ifb(link netlink.Link) (netlink.Link, error) {
	// An ingress qdisc answers for this class of clsact's too.
	filters, err := k.routes.FilterList(link, netlink.HANDLE_MIN_INGRESS)
	if err != nil {
		return nil, fmt.Errorf("cannot list the ingress filters (%w)", err)
	}
	var found netlink.Link
	whole := false
	for _, filter := range filters {
		actions, all := inspect(filter)
		for _, action := range actions {
			mirred, ok := action.(*netlink.MirredAction)
			if !ok || mirred.MirredAction != netlink.TCA_EGRESS_REDIR {
				continue
			}
			target, err := k.routes.LinkByIndex(mirred.Ifindex)
			if err != nil || target.Type() != "ifb" {
				continue
			}
			if found != nil && found.Attrs().Index != mirred.Ifindex {
				return nil, errors.New("no single bottleneck, as incoming packets are shared out among several IFB devices")
			}
			found, whole = target, whole || all
		}
	}
	if found != nil && !whole {
		return nil, fmt.Errorf("no single bottleneck, as only some incoming packets are redirected to %s", found.Attrs().Name)
	}
	return found, nil
}
