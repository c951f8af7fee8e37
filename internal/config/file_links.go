package config

import (
	"errors"
	"os"

	"go.yaml.in/yaml/v3"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/monitor"
	"github.com/qmond/qmond/internal/units"
)

// linkKeys is one entry under links.
type linkKeys struct {
	Name      yaml.Node  `yaml:"name"`
	Interface yaml.Node  `yaml:"interface"`
	Replay    yaml.Node  `yaml:"replay"`
	Shaper    yaml.Node  `yaml:"shaper"`
	Tuning    tuningKeys `yaml:",inline"`
}

// tuningKeys are the keys that may also stand under defaults.
type tuningKeys struct {
	Direction   yaml.Node `yaml:"direction"`
	Backend     yaml.Node `yaml:"backend"`
	Filter      yaml.Node `yaml:"filter"`
	Capacity    yaml.Node `yaml:"capacity"`
	Burst       yaml.Node `yaml:"burst"`
	Limit       yaml.Node `yaml:"limit"`
	Overhead    yaml.Node `yaml:"overhead"`
	Bin         yaml.Node `yaml:"bin"`
	Window      yaml.Node `yaml:"window"`
	Refresh     yaml.Node `yaml:"refresh"`
	Percentiles yaml.Node `yaml:"percentiles"`
	Methods     yaml.Node `yaml:"methods"`
	Targets     yaml.Node `yaml:"targets"`
	Hold        yaml.Node `yaml:"hold"`
	Hysteresis  yaml.Node `yaml:"hysteresis"`
	BlindAfter  yaml.Node `yaml:"blind_after"`
}

func (r *reader) links(defaults tuningKeys, entries []linkKeys, c *Config) {
	base := DefaultLink()
	base.Wait = true
	r.tune(defaults, &base)
	if len(entries) == 0 {
		// Not taken as the default link: a reload of a file cut short would drop every other.
		r.fail(0, "links", errors.New(`there is none: under "links:", add "- interface: eth0", or "- name: default" for the default route's`))
	}
	for _, k := range entries {
		l := base
		one(r, "name", k.Name, &l.Name, ParseName)
		one(r, "interface", k.Interface, &l.Interface, ParseInterface)
		one(r, "replay", k.Replay, &l.Replay, r.checkedFile(exists))
		one(r, "shaper", k.Shaper, &l.Shaper, ParseInterface)
		r.tune(k.Tuning, &l)
		if k.Interface.Line != 0 && l.Interface == "" {
			// Most likely a template's variable that was not set.
			r.fail(k.Interface.Line, "interface", errors.New("no name is given: give one, or remove the key to watch the default route's interface"))
		}
		t := k.Tuning
		r.fail(firstLine(k.Name, k.Interface, k.Replay, k.Shaper, t.Direction, t.Backend, t.Filter, t.Capacity, t.Targets), "links", c.AddLink(l))
	}
}

func (r *reader) tune(k tuningKeys, l *Link) {
	// Checking after each key that has a range puts an error on that key's line.
	check := func(key string, node yaml.Node) {
		if given(node) != nil {
			r.fail(node.Line, key, l.Validate())
		}
	}
	one(r, "direction", k.Direction, &l.Direction, oneOf(capture.Egress, capture.Ingress))
	one(r, "backend", k.Backend, &l.Backend, oneOf("auto", "ebpf", "pcap"))
	one(r, "filter", k.Filter, &l.Filter, verbatim)
	one(r, "capacity", k.Capacity, &l.Capacity, units.ParseRate)
	one(r, "burst", k.Burst, &l.Burst, parseOptionalSize)
	one(r, "limit", k.Limit, &l.Limit, parseOptionalSize)
	one(r, "overhead", k.Overhead, &l.Overhead, parseOptionalSize)
	one(r, "bin", k.Bin, &l.Bin, units.ParseDuration)
	check("bin", k.Bin)
	one(r, "window", k.Window, &l.Window, units.ParseDuration)
	check("window", k.Window)
	one(r, "refresh", k.Refresh, &l.Refresh, units.ParseDuration)
	check("refresh", k.Refresh)
	list(r, "percentiles", k.Percentiles, &l.Percentiles, units.ParsePercentile)
	list(r, "methods", k.Methods, &l.Methods, monitor.ParseMethod)
	list(r, "targets", k.Targets, &l.Targets, monitor.ParseTarget)
	check("targets", k.Targets)
	one(r, "hold", k.Hold, &l.Alerts.Hold, ParseHold)
	one(r, "hysteresis", k.Hysteresis, &l.Alerts.Hysteresis, parseShare)
	one(r, "blind_after", k.BlindAfter, &l.Alerts.BlindAfter, units.ParseDuration)
}

func exists(path string) (string, error) {
	_, err := os.Stat(path)
	return path, err
}
