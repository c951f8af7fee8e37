package browser

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/qmond/qmond/internal/testenv"
)

type query struct{ Expr, LegendFormat string }

type dashboard struct {
	Templating struct {
		List []struct{ Name, Type, Query string }
	}
	Annotations struct{ List []query }
	Panels      []struct{ Targets []query }
}

// prometheus is a server's HOST:PORT.
type prometheus string

func startPrometheus(t *testing.T, target string) prometheus {
	folder := t.TempDir()
	config := filepath.Join(folder, "prometheus.yml")
	text := fmt.Sprintf("scrape_configs: [{job_name: qmond, scrape_interval: 1s, static_configs: [{targets: [%q]}]}]", target)
	if err := os.WriteFile(config, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return prometheus(start(t, `Listening on.*address=(127\.0\.0\.1:\d+)`, testenv.Tool(t, "prometheus"),
		"--config.file", config, "--storage.tsdb.path", filepath.Join(folder, "data"), "--web.listen-address", "127.0.0.1:0"))
}

// series returns the labels of what the expression gives, once it gives anything.
func (p prometheus) series(expr string, deadline time.Time) ([]map[string]string, error) {
	for ; ; time.Sleep(200 * time.Millisecond) {
		response, err := http.PostForm("http://"+string(p)+"/api/v1/query", url.Values{"query": {expr}})
		if err != nil {
			return nil, err
		}
		var answer struct {
			Error string
			Data  struct {
				Result []struct{ Metric map[string]string }
			}
		}
		_ = json.NewDecoder(response.Body).Decode(&answer) // plain text until it is ready
		response.Body.Close()
		var labels []map[string]string
		for _, r := range answer.Data.Result {
			labels = append(labels, r.Metric)
		}
		switch {
		case labels != nil:
			return labels, nil
		case answer.Error != "" || time.Now().After(deadline):
			return nil, fmt.Errorf("no data for %s (%s %s)", expr, response.Status, answer.Error)
		}
	}
}

func TestEveryDashboardQueryReturnsData(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Prometheus")
	}
	t.Parallel()
	text, err := os.ReadFile(filepath.Join(testenv.Module(t), "configs", "grafana", "qmond.json"))
	if err != nil {
		t.Fatal(err)
	}
	var board dashboard
	if err := json.Unmarshal(text, &board); err != nil {
		t.Fatal(err)
	}
	server, deadline := startPrometheus(t, startDemo(t)), time.Now().Add(patience)

	// The variables take the values that Grafana would offer first.
	variables := []string{"$__rate_interval", "1m"}
	expand := func(expr string) string { return strings.NewReplacer(variables...).Replace(expr) }
	for _, v := range board.Templating.List {
		if v.Type != "query" {
			continue
		}
		call := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).FindStringSubmatch(v.Query)
		series, err := server.series(expand(call[1]), deadline)
		if err != nil {
			t.Fatalf("variable %s: %v", v.Name, err)
		}
		var values []string
		for _, labels := range series {
			values = append(values, labels[call[2]])
		}
		value := slices.Min(values)
		if v.Name == "percentile" { // sorted downwards
			value = slices.Max(values)
		}
		variables = append(variables, "$"+v.Name, value)
	}

	queries := board.Annotations.List
	for _, panel := range board.Panels {
		queries = append(queries, panel.Targets...)
	}
	if all := strings.Count(string(text), `"expr"`); all == 0 || len(queries) != all {
		t.Fatalf("found %d of the file's %d queries", len(queries), all)
	}
	for _, q := range queries {
		series, err := server.series(expand(q.Expr), deadline)
		if err != nil {
			t.Error(err)
			continue
		}
		for _, label := range regexp.MustCompile(`{{(\w+)}}`).FindAllStringSubmatch(q.LegendFormat, -1) {
			if series[0][label[1]] == "" {
				t.Errorf("%s has no label %s for its legend", q.Expr, label[1])
			}
		}
	}
	t.Logf("%d queries with %q", len(queries), variables)
}
