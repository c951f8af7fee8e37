package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/alert"
	"github.com/qmond/qmond/internal/monitor"
	"github.com/qmond/qmond/internal/units"
)

// Link describes one link.
type Link struct {
	monitor.Settings
	Traffic
	Alerts alert.Policy
	// Backend is "auto", "ebpf" or "pcap".
	Backend string
	// Shaper is the interface whose egress queue is the bottleneck. When it is
	// empty, that is the queue of the interface and direction watched.
	Shaper string
	// File holds what Reading spells out.
	File capture.FileOptions
	// Wait makes a missing interface a link that is down, and not an error.
	Wait bool
}

// Traffic says which packets a link counts. History is kept only while it stays the same.
type Traffic struct {
	// Interface is empty for that of the default route.
	Interface string            `json:"interface,omitempty"`
	Direction capture.Direction `json:"direction"`
	Filter    string            `json:"filter,omitempty"`
	// Replay is the path of a recording to play instead.
	Replay string `json:"replay,omitempty"`
	// Reading spells out the flags that a recording is read with.
	Reading string `json:"reading,omitempty"`
	// Demo asks for generated traffic instead.
	Demo bool `json:"demo,omitempty"`
}

// Live reports whether the packets come from an interface.
func (t Traffic) Live() bool { return t.Replay == "" && !t.Demo }

// DefaultLink returns a link about which nothing was said.
func DefaultLink() Link {
	return Link{Settings: monitor.Defaults(), Traffic: Traffic{Direction: capture.Egress}, Alerts: alert.DefaultPolicy(), Backend: "auto"}
}

// AddLink checks a link and adds it. One without a name is named after its
// interface or recording, or else "default".
func (c *Config) AddLink(l Link) error {
	switch {
	case l.Name != "":
	case l.Replay != "":
		l.Name = strings.ToValidUTF8(filepath.Base(l.Replay), "\uFFFD")
	case l.Interface != "":
		l.Name = strings.ToValidUTF8(l.Interface, "\uFFFD")
	default:
		l.Name = "default"
	}
	if _, err := ParseName(l.Name); err != nil {
		return err
	}
	switch {
	case slices.ContainsFunc(c.Links, func(other Link) bool { return other.Name == l.Name }):
		return fmt.Errorf("two links are named %q: give each its own name", l.Name)
	case l.Replay != "" && (l.Interface != "" || l.Shaper != "" || l.Filter != ""):
		return errors.New("a replay has no interface, shaper or filter: remove either")
	case l.Filter != "" && l.Backend == "ebpf":
		return errors.New("the ebpf backend takes no filter: choose the pcap backend, or remove the filter")
	}
	if err := l.Validate(); err != nil {
		return err
	}
	c.Links = append(c.Links, l)
	return nil
}

// ReadRecordings has every replay read with the options that some flags gave.
func (c *Config) ReadRecordings(options capture.FileOptions, flags []string) error {
	used := false
	c.Links = slices.Clone(c.Links) // a running daemon may hold them
	for i := range c.Links {
		if l := &c.Links[i]; l.Replay != "" {
			l.File, l.Reading, used = options, strings.Join(flags, " "), true
		}
	}
	if len(flags) > 0 && !used {
		return fmt.Errorf("%s is for reading a recording: add --replay, or choose live packets with --filter", flags[0])
	}
	return nil
}

// ParseName checks the name of a link or receiver: any one line that can be part of a URL.
func ParseName(text string) (string, error) {
	if text == "." || text == ".." || len(text) > 200 || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return "", fmt.Errorf("%.40q cannot be a name: use up to 200 bytes of printable text", text)
	}
	return text, nil
}

// ParseInterface refuses what the kernel takes for no interface's name, since
// a link would wait for it for ever.
func ParseInterface(text string) (string, error) {
	if len(text) > 127 || strings.ContainsAny(text, "/:,") || strings.ContainsFunc(text, unicode.IsSpace) {
		return "", fmt.Errorf("%.40q cannot be an interface: give one name as `ip link` lists it, such as eth0", text)
	}
	return text, nil
}

// ParseHold reads a duration that may be zero.
func ParseHold(text string) (time.Duration, error) {
	if d, err := time.ParseDuration(text); err == nil && d == 0 {
		return 0, nil
	}
	return units.ParseDuration(text)
}

// parseOptionalSize reads a size for a setting that is otherwise taken from the shaper.
func parseOptionalSize(text string) (*float64, error) {
	size, err := units.ParseSize(text)
	return &size, err
}

// parseShare reads 10% or 0.1.
func parseShare(text string) (float64, error) {
	number, percent := strings.CutSuffix(text, "%")
	share, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if percent {
		share /= 100
	}
	if valid := err == nil && share >= 0 && share <= 0.9; !valid {
		return 0, fmt.Errorf("%q is not a share from 0%% to 90%%: write it with its sign, such as 10%%", text)
	}
	return share, nil
}
