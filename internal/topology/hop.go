package topology

import (
	"cmp"
	"errors"
	"maps"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/qmond/qmond/internal/units"
	"github.com/qmond/qmond/predict"
)

// hopEntry is a hop as written.
type hopEntry struct {
	Name     text            `yaml:"name"`
	Parent   text            `yaml:"parent"`
	Capacity text            `yaml:"capacity"`
	Mean     text            `yaml:"mean"`
	Load     text            `yaml:"load"`
	Sigma    text            `yaml:"sigma"`
	Hurst    text            `yaml:"hurst"`
	Profile  text            `yaml:"profile"`
	URL      text            `yaml:"url"`
	Labels   map[string]text `yaml:"labels"`
}

// firstLine is 0 for an entry with no value.
func (e *hopEntry) firstLine() (line int) {
	for _, t := range slices.AppendSeq([]text{e.Name, e.Parent, e.Capacity, e.Mean, e.Load, e.Sigma, e.Hurst, e.Profile, e.URL}, maps.Values(e.Labels)) {
		if t.given() {
			line = min(cmp.Or(line, t.line), t.line)
		}
	}
	return line
}

var labelName = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]*$`)

func (e *hopEntry) check(c *checker, dir string) hopSpec {
	hop := hopSpec{name: e.Name.value, line: e.firstLine(), parentName: e.Parent}
	if strings.TrimSpace(hop.name) == "" {
		c.failf(hop.line, `a hop has no name: add one, as in "name: wan"`)
	}
	hop.capacity = parse(c, "capacity", e.Capacity, units.ParseRate)

	var sources []string
	if e.Mean.given() || e.Load.given() || e.Sigma.given() || e.Hurst.given() {
		sources = append(sources, "parameters")
	}
	if e.Profile.value != "" {
		sources = append(sources, "a profile")
		if hop.profile = e.Profile.value; !filepath.IsAbs(hop.profile) {
			hop.profile = filepath.Join(dir, hop.profile)
		}
	}
	if e.URL.given() {
		sources = append(sources, "a url")
		hop.url = parse(c, "url", e.URL, parseURL)
	}
	if len(e.Labels) > 0 {
		sources = append(sources, "labels")
		hop.labels = map[string]string{}
		for _, name := range slices.Sorted(maps.Keys(e.Labels)) {
			value := e.Labels[name]
			if !labelName.MatchString(name) || strings.HasPrefix(name, "__") {
				c.failf(cmp.Or(value.line, hop.line), "%q is not a label's name: use one such as link or instance", name)
			}
			if !value.given() {
				c.failf(hop.line, "hop %q: the label %s has no value: give it one, or remove it", hop.name, name)
			}
			hop.labels[name] = value.value
		}
	}
	switch {
	case len(sources) == 0:
		c.failf(hop.line, "hop %q has no figures: give it a profile, a url, labels, or capacity, mean, sigma and hurst", hop.name)
	case len(sources) > 1:
		c.failf(hop.line, "hop %q is ambiguous, as it has %s: keep one", hop.name, strings.Join(sources, " and "))
	case sources[0] == "parameters":
		hop.given = e.parameters(c, hop)
	}
	return hop
}

// parameters takes either qmond's own figures, in bytes, or the paper's, which
// are over the capacity. A mixture would leave the unit of sigma in doubt.
func (e *hopEntry) parameters(c *checker, hop hopSpec) *predict.Hop {
	atLeastZero := func(x float64) bool { return x >= 0 }
	given := &predict.Hop{
		Load:  parse(c, "load", e.Load, number("a share of the capacity, such as 0.4 or 40%", atLeastZero)),
		Sigma: parse(c, "sigma", e.Sigma, number("a number of at least 0, such as 0.05 or 2.5e5", atLeastZero)),
		Hurst: parse(c, "hurst", e.Hurst, number("a number above 0 and under 1, such as 0.8", func(x float64) bool { return x > 0 && x < 1 })),
	}
	mean := parse(c, "mean", e.Mean, units.ParseRate)
	inBytes := e.Mean.given() && e.Capacity.given() && !e.Load.given()
	relative := e.Load.given() && !e.Mean.given() && !e.Capacity.given()
	if !e.Sigma.given() || !e.Hurst.given() || !inBytes && !relative {
		c.failf(hop.line, "hop %q needs either capacity, mean, sigma (in bytes) and hurst, or just load, sigma (over the capacity) and hurst", hop.name)
	}
	if inBytes && c.err == nil {
		given.Load, given.Sigma = mean/hop.capacity, given.Sigma/hop.capacity
	}
	return given
}

// parseURL does not repeat a wrong URL, which may hold a password.
func parseURL(s string) (string, error) {
	u, err := url.Parse(strings.TrimSpace(s))
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return "", errors.New("not a URL: write it as http://HOST:PORT or https://HOST:PORT, with any path after it")
	}
	return u.String(), nil
}
