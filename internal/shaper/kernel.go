package shaper

import (
	"errors"
	"slices"

	"github.com/safchain/ethtool"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// kernel holds the sockets that a Watcher asks through. They stay in the network
// namespace where they were opened.
type kernel struct {
	tc      *socket
	routes  *netlink.Handle
	ethtool *ethtool.Ethtool
}

func openKernel() (*kernel, error) {
	var k kernel
	var err error
	if k.tc, err = openSocket(); err != nil {
		return nil, err
	}
	if k.ethtool, err = ethtool.NewEthtool(); err != nil {
		return nil, errors.Join(err, k.tc.close())
	}
	if k.routes, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
		k.ethtool.Close()
		return nil, errors.Join(err, k.tc.close())
	}
	return &k, nil
}

func (k *kernel) close() error {
	k.routes.Close()
	k.ethtool.Close()
	return k.tc.close()
}

// nodes returns link's qdiscs or classes.
func (k *kernel) nodes(request uint16, link netlink.Link) ([]node, error) {
	var nodes []node
	_, err := k.tc.dump(request, link.Attrs().Index, func(m message) {
		nodes = append(nodes, node{slices.Clone(m)})
	})
	return nodes, err
}
