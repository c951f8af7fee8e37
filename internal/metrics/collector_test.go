package metrics

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/prometheus/common/expfmt"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/testenv"
)

var update = flag.Bool("update", false, "rewrite the golden file and the list in docs/metrics.md")

// sample has every figure set, each to a value of its own.
func sample(t *testing.T, detail Detail) Scrape {
	t.Helper()
	text, err := os.ReadFile("testdata/link.json")
	if err != nil {
		t.Fatal(err)
	}
	var link snapshot.Link
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&link); err != nil {
		t.Fatal(err)
	}
	return Scrape{Detail: detail, Links: []Link{{Link: &link, Firing: []string{"99.9:20ms"}}}, Health: Health{
		Version: "1.2.3", Loaded: time.Unix(1767268000, 0),
		State:     &StateHealth{Writes: 3, Failures: 2, Bytes: 4000},
		Receivers: []ReceiverHealth{{Name: "chat", Sent: 5, Failed: 6, Dropped: 7, Queued: 8, Failing: true}},
	}}
}

func expose(t *testing.T, s Scrape) string {
	t.Helper()
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(Collector(func() Scrape { return s }))
	gathered, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	for _, f := range gathered {
		if _, err := expfmt.MetricFamilyToText(&text, f); err != nil {
			t.Fatal(err)
		}
	}
	return strings.ReplaceAll(text.String(), runtime.Version(), "go")
}

func compareFile(t *testing.T, path string, want func(old string) string) {
	t.Helper()
	old, _ := os.ReadFile(path)
	if *update {
		if err := os.WriteFile(path, []byte(want(string(old))), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if diff := cmp.Diff(string(old), want(string(old))); diff != "" {
		t.Errorf("%s differs; if that is meant, run this test with -update:\n%s", path, diff)
	}
}

func TestGolden(t *testing.T) {
	text := expose(t, sample(t, Full))
	for _, f := range families {
		if !strings.Contains(text, "# TYPE "+f.name+" ") {
			t.Errorf("%s is never emitted", f.name)
		}
	}
	compareFile(t, "testdata/metrics.txt", func(string) string { return regexp.MustCompile(`(?m)^#.*\n`).ReplaceAllString(text, "") })
}

func TestManualListsEveryMetric(t *testing.T) {
	const heading = "| Metric | Labels | Level | Meaning |\n|---|---|---|---|\n"
	compareFile(t, "../../docs/metrics.md", func(old string) string {
		before, _, _ := strings.Cut(old, heading)
		page := before + heading
		for _, f := range families {
			page += fmt.Sprintf("| `%s` | %s | %s | %s |\n", f.name, strings.Join(f.labels, ", "), f.detail, strings.ReplaceAll(f.help, "|", `\|`))
		}
		return page
	})
}

func TestLint(t *testing.T) {
	s := sample(t, Full)
	if problems, err := testutil.CollectAndLint(Collector(func() Scrape { return s })); err != nil || len(problems) > 0 {
		t.Errorf("promlint: %v %v", problems, err)
	}
	promtool := exec.Command(testenv.Tool(t, "promtool"), "check", "metrics")
	promtool.Stdin = strings.NewReader(expose(t, s))
	if out, err := promtool.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, out)
	}
}

func TestLevelsOfDetail(t *testing.T) {
	for series, least := range map[string]Detail{
		"qmond_delay_seconds{": Basic, "qmond_mean_bytes_per_second{": Basic, "qmond_capacity_bytes_per_second{": Basic,
		"qmond_fbm_sigma{": Basic, "qmond_fbm_hurst{": Basic,
		`qmond_scaling_tau{link="wan",q="4"}`: Standard, `qmond_scale_log_moment{link="wan",q="4"`: Standard,
		`qmond_scaling_tau{link="wan",q="32"}`: Full, `qmond_scale_log_moment{link="wan",q="32"`: Full,
	} {
		for detail := range Full + 1 {
			if got := strings.Contains(expose(t, sample(t, detail)), series); got != (detail >= least) {
				t.Errorf("%s present at level %v: %v", series, detail, got)
			}
		}
	}
}

func TestUnknownFiguresLeaveNoSeries(t *testing.T) {
	link := &snapshot.Link{Name: "a\"b\xff", State: snapshot.Down, Targets: []snapshot.Target{{Name: "t"}}}
	text := expose(t, Scrape{Detail: Full, Links: []Link{{Link: link}}})
	for _, name := range []string{"delay_seconds", "target_met", "target_delay_seconds", "mean_bytes_per_second", "hurst", "state_failing"} {
		if strings.Contains(text, "qmond_"+name) {
			t.Errorf("qmond_%s is there", name)
		}
	}
	for _, want := range []string{"qmond_link_up{link=\"a\\\"b\uFFFD\"} 0", `state="unknown",target="t"} 1`, `state="ok",target="t"} 0`} {
		if !strings.Contains(text, want) {
			t.Errorf("%s is missing from\n%s", want, text)
		}
	}
}
