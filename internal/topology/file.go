// Package topology predicts the end-to-end delay over a path or a multicast
// tree that a YAML file describes.
package topology

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/qmond/qmond/internal/client"
	"github.com/qmond/qmond/internal/monitor"
	"github.com/qmond/qmond/internal/textfile"
	"github.com/qmond/qmond/internal/units"
	"github.com/qmond/qmond/predict"
)

// Limits that keep a run within seconds.
const (
	maxHops   = 1000
	maxWindow = 10_000
	// maxSimulated bounds the window times the hops, and with it the memory that γ takes.
	maxSimulated = 100_000
)

// Topology is a checked file.
type Topology struct {
	// Target may be nil.
	Target      *monitor.Target
	Percentiles []float64
	// Access is how to reach the hops that have a url.
	Access client.Options

	path       string
	prometheus string
	maxAge     time.Duration
	// packets is the window, or 0; gap is the flow's mean time between packets.
	packets int
	gap     time.Duration
	// hops has every parent before its children.
	hops []hopSpec
}

// hopSpec says where one hop's figures come from: exactly one of given, profile, url and labels.
type hopSpec struct {
	name       string
	line       int
	parentName text
	parent     int
	// capacity is 0 unless the file gives it.
	capacity float64
	given    *predict.Hop
	profile  string
	url      string
	labels   map[string]string
}

// document is the file as written. configs/topology.yaml explains each key.
type document struct {
	Target      text   `yaml:"target"`
	Percentiles []text `yaml:"percentiles"`
	Prometheus  text   `yaml:"prometheus"`
	MaxAge      text   `yaml:"max_age"`
	Window      *struct {
		Packets text `yaml:"packets"`
		Gap     text `yaml:"packet_gap"`
	} `yaml:"window"`
	Hops []*hopEntry `yaml:"hops"`
}

// text is a single value and its line, which is 0 if the key is absent.
type text struct {
	value string
	line  int
}

func (t *text) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind != yaml.ScalarNode {
		return fmt.Errorf("line %d: expected a single value, not a list or keys", node.Line)
	}
	*t = text{node.Value, node.Line}
	return nil
}

func (t text) given() bool { return t.line > 0 }

// checker keeps the first mistake found in a file.
type checker struct{ err error }

func (c *checker) failf(line int, format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf("line %d: "+format, append([]any{line}, args...)...)
	}
}

// parse returns a key's value, or the zero value if it is absent or wrong.
func parse[T any](c *checker, key string, t text, parser func(string) (T, error)) (value T) {
	if !t.given() {
		return value
	}
	value, err := parser(t.value)
	if err != nil {
		c.failf(t.line, "%s: %w", key, err)
	}
	return value
}

// number returns a parser of the numbers that pass a test, which want puts in words.
func number(want string, valid func(float64) bool) func(string) (float64, error) {
	return func(s string) (float64, error) {
		digits, percent := strings.CutSuffix(strings.TrimSpace(s), "%")
		x, err := strconv.ParseFloat(digits, 64)
		if percent {
			x /= 100
		}
		if err != nil || math.IsInf(x, 0) || !valid(x) {
			return 0, fmt.Errorf("%q is not %s", s, want)
		}
		return x, nil
	}
}

// ParseTarget reads PERCENTILE:DELAY. A path has no choice of method.
func ParseTarget(s string) (*monitor.Target, error) {
	if strings.Count(s, ":") > 1 {
		return nil, fmt.Errorf("%q names a method, and a path has only one: write PERCENTILE:DELAY, such as 99.9:20ms", s)
	}
	target, err := monitor.ParseTarget(s)
	return &target, err
}

// Read reads and checks a file. It contacts no hop.
func Read(path string) (*Topology, error) {
	var doc document
	if err := textfile.ReadYAML(path, &doc); err != nil {
		return nil, err
	}
	t, err := doc.check(filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	t.path = path
	return t, nil
}

func (doc *document) check(dir string) (*Topology, error) {
	c := new(checker)
	t := &Topology{
		Target:     parse(c, "target", doc.Target, ParseTarget),
		prometheus: parse(c, "prometheus", doc.Prometheus, parseURL),
		maxAge:     parse(c, "max_age", doc.MaxAge, units.ParseDuration),
	}
	for _, p := range doc.Percentiles {
		t.Percentiles = append(t.Percentiles, parse(c, "percentiles", p, units.ParsePercentile))
	}
	if w := doc.Window; w != nil {
		if !w.Packets.given() || !w.Gap.given() {
			return nil, fmt.Errorf("%swindow needs both packets and packet_gap, as in {packets: 16, packet_gap: 1ms}", at(max(w.Packets.line, w.Gap.line)))
		}
		t.packets = int(parse(c, "packets", w.Packets, number(fmt.Sprintf("a whole number from 1 to %d", maxWindow),
			func(x float64) bool { return x >= 1 && x <= maxWindow && x == math.Floor(x) })))
		t.gap = parse(c, "packet_gap", w.Gap, units.ParseDuration)
	}
	if len(doc.Hops) == 0 {
		return nil, errors.New(`there are no hops: list them under "hops:", as in {name: wan, profile: wan.profile}`)
	}
	if len(doc.Hops) > maxHops {
		return nil, fmt.Errorf("there are %d hops, and at most %d can be taken: split the tree", len(doc.Hops), maxHops)
	}
	if most := maxSimulated / len(doc.Hops); t.packets > most {
		c.failf(doc.Window.Packets.line, "the window is too large to simulate over %d hops: take at most %d packets, or fewer hops", len(doc.Hops), most)
	}
	for i, entry := range doc.Hops {
		if entry == nil || entry.firstLine() == 0 {
			return nil, fmt.Errorf("hop %d of the list is empty: fill it in or remove it", i+1)
		}
		hop := entry.check(c, dir)
		if hop.labels != nil && !doc.Prometheus.given() {
			c.failf(hop.line, `hop %q has labels, but no server to look them up in: add "prometheus: http://HOST:9090" at the top`, hop.name)
		}
		t.hops = append(t.hops, hop)
	}
	if c.err == nil {
		t.hops = order(c, t.hops)
	}
	return t, c.err
}

func at(line int) string {
	if line == 0 {
		return ""
	}
	return fmt.Sprintf("line %d: ", line)
}
