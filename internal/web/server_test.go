package web

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/qmond/qmond/internal/client"
	"github.com/qmond/qmond/internal/profile"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/view/viewtest"
)

func serverOf(links ...*snapshot.Link) *Server { return New(func() []*snapshot.Link { return links }) }

func ask(s *Server, method, path string) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	s.ServeHTTP(answer, httptest.NewRequest(method, path, nil))
	return answer
}

func TestNoLinksIsAnEmptyArray(t *testing.T) {
	if got := ask(serverOf(), "GET", "/api/v1/links").Body.String(); got != "[]\n" {
		t.Errorf("got %q", got)
	}
}

func TestAnyNameFindsItsLinkAndProfile(t *testing.T) {
	names := []string{"eth0", "eth0/profile", "ge-0/0/1", "a//b", "..", "100% up", "büro", "not utf-8 \xff", viewtest.Markup}
	model := viewtest.Link("met")
	var links []*snapshot.Link
	for _, name := range names {
		link := *model
		link.Name = name
		links = append(links, &link)
	}
	s := serverOf(links...)
	mux := http.NewServeMux() // as the daemon mounts it
	mux.Handle("/", s)
	listener := httptest.NewServer(mux)
	defer listener.Close()
	daemon, err := client.New(listener.URL, client.Options{})
	if err != nil {
		t.Fatal(err)
	}
	listed, _, err := daemon.Links(t.Context())
	if err != nil || len(listed) != len(names) {
		t.Fatal(len(listed), err)
	}
	for _, link := range listed {
		var got snapshot.Link
		if err := json.Unmarshal(ask(s, "GET", "/api/v1/links/"+url.PathEscape(link.Name)).Body.Bytes(), &got); err != nil || got.Name != link.Name {
			t.Errorf("%q gave %q, %v", link.Name, got.Name, err)
		}
		data, err := daemon.Profile(t.Context(), link.Name)
		if err != nil {
			t.Fatal(err)
		}
		if read, err := profile.Read(bytes.NewReader(data)); err != nil || read.Name != link.Name {
			t.Errorf("the profile of %q: %v", link.Name, err)
		}
	}
	if body := ask(s, "GET", "/api/v1/links/ge-0/0/1").Body.String(); !strings.HasPrefix(body, `{"name":"ge-0/0/1"`) {
		t.Errorf("plain slashes gave %.60s", body)
	}
}

func TestErrorsAreJSON(t *testing.T) {
	s := serverOf(viewtest.Link("down"))
	for _, c := range []struct {
		method, path string
		status       int
		says         string
	}{
		{"GET", "/api/v1/links/eth9", 404, `no link is named "eth9"`},
		{"GET", "/api/v1/links/eth9/profile", 404, `no link is named "eth9"`},
		{"GET", "/api/v1/links/down/profile", 503, "no profile"},
		{"GET", "/api/v2/links", 404, "no such route"},
		{"POST", "/api/v1/links", 405, "read-only"},
		{"DELETE", "/api/v1/links/down", 405, "read-only"},
	} {
		answer := ask(s, c.method, c.path)
		var body struct{ Error string }
		err := json.Unmarshal(answer.Body.Bytes(), &body)
		if err != nil || answer.Code != c.status || !strings.Contains(body.Error, c.says) || answer.Header().Get("Content-Type") != "application/json" {
			t.Errorf("%s %s: %d %s", c.method, c.path, answer.Code, answer.Body)
		}
	}
}

func TestPageDataTakesAnyQuery(t *testing.T) {
	s := serverOf(viewtest.Link("met"))
	for query, want := range map[string]int{"": 1, "link=gone&factor=NaN": 1, "factor=1e300&users=true": 1, "factor=2&users=true": 2} {
		var data struct {
			Detail struct {
				Goals []struct {
					WhatIfs []any `json:"what_ifs"`
				}
			}
		}
		if err := json.Unmarshal(ask(s, "GET", "/page/data?"+query).Body.Bytes(), &data); err != nil || len(data.Detail.Goals[0].WhatIfs) != want {
			t.Errorf("%q: %v", query, err)
		}
	}
}

func TestPolicyAllowsOnlyTheDocumentItself(t *testing.T) {
	var report strings.Builder
	if err := WriteReport(&report, viewtest.Setup{File: true, Bins: 5000}.Link("file")); err != nil {
		t.Fatal(err)
	}
	_, inReport, _ := strings.Cut(report.String(), `"Content-Security-Policy" content="`)
	inReport, _, _ = strings.Cut(inReport, `"`)
	inHeader := ask(serverOf(), "GET", "/").Header().Get("Content-Security-Policy")
	for _, policy := range []string{strings.ReplaceAll(inReport, "&#39;", "'"), inHeader} {
		if !strings.HasPrefix(policy, "default-src 'none'; script-src 'sha256-") || strings.Contains(policy, "unsafe") {
			t.Errorf("policy %q", policy)
		}
	}
	if strings.Contains(inReport, "connect-src") || !strings.Contains(inHeader, "frame-ancestors 'none'") {
		t.Errorf("report %q, page %q", inReport, inHeader)
	}
}

func TestRecordWhileServingAndForgetLinksThatAreGone(t *testing.T) {
	model := viewtest.Link("idle")
	s := serverOf(model)
	record := func(name string, after time.Duration) {
		link := *model
		link.Name, link.Time = name, model.Time.Add(after)
		s.Record(&link)
	}
	var all sync.WaitGroup
	for _, name := range []string{"idle", "gone"} {
		all.Go(func() {
			for i := range 50 {
				record(name, time.Duration(i)*time.Second)
				ask(s, "GET", "/page/data")
			}
		})
	}
	all.Wait()
	if len(s.histories) != 2 {
		t.Fatalf("%d histories", len(s.histories))
	}
	record("idle", 10*time.Minute)
	if s.histories["gone"] != nil || len(s.histories["idle"].Course("99.9:20ms").Times) < 50 {
		t.Error("the wrong history was kept")
	}
}
