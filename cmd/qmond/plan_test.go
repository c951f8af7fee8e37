package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// runPlanning runs a command line, and returns its two streams and its exit
// status. A last argument of <FILE is standard input.
func runPlanning(t *testing.T, args ...string) (stdout, stderr string, status int) {
	var stdin []byte
	if last := len(args) - 1; strings.HasPrefix(args[last], "<") {
		stdin, _ = os.ReadFile(args[last][1:])
		args = args[:last]
	}
	got := qmond(t, string(stdin), args...)
	return got.stdout, got.stderr, got.status
}

// pulses writes a trace of 100 kB once a second and its profile, and returns their paths.
func pulses(t *testing.T) (trace, saved string) {
	var text strings.Builder
	for second := range 61 {
		text.WriteString(strconv.Itoa(second) + ".0001 50000\n" + strconv.Itoa(second) + ".0002 50000\n")
	}
	trace, saved = filepath.Join(t.TempDir(), "pulses.txt"), filepath.Join(t.TempDir(), "saved.txt")
	if err := os.WriteFile(trace, []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, stderr, status := runPlanning(t, "analyze", trace, "--capacity", "10mbit", "--save-profile", saved); status != 0 {
		t.Fatal(stderr)
	}
	return trace, saved
}

func TestPlanFromATraceAndFromItsProfile(t *testing.T) {
	trace, saved := pulses(t)
	var required []float64
	for _, args := range [][]string{{trace, "--capacity", "10mbit"}, {saved}, {"-", "<" + saved}, {"-", "--capacity", "10mbit", "<" + trace}} {
		stdout, stderr, status := runPlanning(t, append([]string{"plan", "--target", "99:30ms", "--format", "json"}, args...)...)
		var answer struct {
			Required float64 `json:"required_capacity_bytes_per_second"`
			Link     struct {
				Capacity float64 `json:"capacity_bytes_per_second"`
			}
		}
		if err := json.Unmarshal([]byte(stdout), &answer); err != nil || status != 0 || answer.Link.Capacity != 1.25e6 {
			t.Fatalf("status %d: %s%s", status, stdout, stderr)
		}
		required = append(required, answer.Required)
	}
	// A pulse may keep the delay above 30 ms for 10 ms, so it must drain in 40.
	if slices.Min(required) != slices.Max(required) || math.Abs(required[0]/(1e5/0.04)-1) > 0.15 {
		t.Errorf("the trace and its profile need %g", required)
	}
}

func TestPlanAndPathRefusals(t *testing.T) {
	trace, saved := pulses(t)
	data, _ := os.ReadFile(saved)
	cut := filepath.Join(t.TempDir(), "cut.profile")
	if err := os.WriteFile(cut, data[:len(data)/2], 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		status int
		want   string
		args   []string
	}{
		{2, "name a recording", []string{"plan"}},
		{2, "cannot be planned for", []string{"plan", trace, "--target", "99:1s:virtual"}},
		{2, "one number for each source", []string{"plan", trace, saved, "--copies", "3"}},
		{2, "not a number of copies", []string{"plan", trace, "--copies", "0"}},
		{2, "not an overflow probability", []string{"plan", trace, "--overflow", "99.9"}},
		{2, "recordings only", []string{"plan", saved, "--overhead", "24"}},
		{1, "cut.profile: the profile is damaged", []string{"plan", cut}},
		{2, "name one topology file", []string{"path"}},
		{2, "a path has only one", []string{"path", "x.yaml", "--target", "99:1s:mwm"}},
	} {
		stdout, stderr, status := runPlanning(t, c.args...)
		if status != c.status || stdout != "" || !strings.Contains(stderr, c.want) || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%q: status %d and %q, want %d and %q", c.args, status, stderr, c.status, c.want)
		}
	}
}

func TestPathFlagsReplaceTheFiles(t *testing.T) {
	stdout, stderr, _ := runPlanning(t, "path", "../../configs/topology.yaml", "--target", "99.99:5ms", "--percentiles", "90")
	for _, want := range []string{"End-to-end p99.99 delay", "The target of 5 ms is missed.", "p90 ", "Gaussian, logarithmic approximations"} {
		if !strings.Contains(stdout, want) {
			t.Errorf("%q is missing from: %s%s", want, stdout, stderr)
		}
	}
}

func TestPlanDoubtsItsSources(t *testing.T) {
	write := func(start, packets, burst int) string {
		var text strings.Builder
		for ms := 1000 * start; ms < 1000*(start+20); ms++ {
			if ms%200 < packets {
				fmt.Fprintf(&text, "%d.%03d %d\n", ms/1000, ms%1000, burst)
			}
		}
		path := filepath.Join(t.TempDir(), "trace.txt")
		if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	for want, sources := range map[string][]string{
		"parts of one recording": {write(20, 1, 9000), write(0, 1, 9000)},
		"Do not rely on this":    {write(0, 50, 1000)}, // bursts at just the capacity
	} {
		if got := qmond(t, "", append([]string{"plan", "--capacity", "8mbit"}, sources...)...); !strings.Contains(strings.Join(strings.Fields(got.stdout+got.stderr), " "), want) {
			t.Errorf("no %q in %+v", want, got)
		}
	}
}
