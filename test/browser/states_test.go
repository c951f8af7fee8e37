package browser

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/view/viewtest"
	"github.com/qmond/qmond/internal/web"
)

// serve returns a server of fixed links that never grow stale.
func serve(links ...*snapshot.Link) *web.Server {
	return web.New(func() (now []*snapshot.Link) {
		for _, link := range links {
			fresh := *link
			if link.Name != "stale" {
				fresh.Time = time.Now()
			}
			now = append(now, &fresh)
		}
		return now
	})
}

// remember records ten minutes of past, split evenly among the stages.
func remember(server *web.Server, name string, stages ...*snapshot.Link) {
	const updates = 300
	for i := range updates {
		then := *stages[i*len(stages)/updates]
		then.Name, then.Time = name, time.Now().Add(time.Duration(i-updates)*2*time.Second)
		server.Record(&then)
	}
}

func listen(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func TestEveryState(t *testing.T) {
	b := newTab(t)
	states := []struct {
		name, badge string
		drawn       []string
	}{
		{"overloaded", "✕ Overloaded", []string{"course", "scales", "whatif", "tail"}},
		{"missed", "✕ Misses target", []string{"course", "scales", "whatif", "tail"}},
		{"down", "? Down", []string{"course"}},
		{"stale", "? Stale", []string{"scales", "whatif"}},
		{"behind-queue", "? Met, in doubt", []string{"scales"}},
		{"no-capacity", "? No capacity", []string{"scales", "whatif"}},
		{"warming-up", "? Warming up", nil},
		{"unsupported", "– Met so far", []string{"course", "scales", "whatif"}},
		{"no-target", "– No target", []string{"course", "scales", "whatif", "tail"}},
		{"idle", "– Idle", []string{"course"}},
		{"met", "✓ Meets target", []string{"course", "scales", "whatif"}},
	}
	links := map[string]*snapshot.Link{"stale": viewtest.Setups["met"].Link("stale")}
	links["stale"].Time = time.Now().Add(-72 * time.Hour)
	all := []*snapshot.Link{links["stale"]}
	for name := range viewtest.Setups {
		links[name] = viewtest.Link(name)
		all = append(all, links[name])
	}
	links["missed"].Targets[1].Alert = &snapshot.Alert{State: snapshot.AlertFiring, Since: time.Now()}
	server := serve(all...)
	remember(server, "missed", links["missed"], links["met"], links["down"], links["missed"])
	remember(server, "down", links["missed"], links["down"])
	remember(server, "overloaded", links["missed"], links["overloaded"])
	for _, name := range []string{"met", "idle", "unsupported", "no-target", "no-capacity", "warming-up"} {
		remember(server, name, links[name])
	}
	home := listen(t, server)
	b.open(home)
	b.waitText("h1", "overloaded") // the worst comes first
	b.click("summary")

	for i, state := range states {
		row := fmt.Sprintf("#overview a:nth-of-type(%d)", i+1)
		if got := b.text(row + " .name"); got != state.name {
			t.Fatalf("link %d of the overview is %s, want %s", i+1, got, state.name)
		}
		b.click(row)
		b.wait(state.name, func() bool { return b.text("h1") == state.name })
		if got := b.text("#summary .badge"); got != state.badge {
			t.Errorf("%s: badge %q, want %q", state.name, got, state.badge)
		}
		b.waitText(".verdict", links[state.name].Verdict)
		b.waitDrawn(state.drawn...)
		for _, figure := range []string{"course", "scales", "whatif", "tail"} {
			if !slices.Contains(state.drawn, figure) && b.text("#"+figure+" .vacant") == "" && b.ink(figure) == 0 {
				t.Errorf("%s: the chart %s is blank and does not say why", state.name, figure)
			}
		}
		text := eval[string](b, "document.body.innerText")
		for _, slip := range []string{"NaN", "undefined", "Infinity", "null"} {
			if strings.Contains(text, slip) {
				t.Errorf("%s: the page says %s:\n%s", state.name, slip, text)
			}
		}
		switch state.name {
		case "missed":
			b.waitText("#course .legend", "alert firingno data")
			b.waitText(".tiles", "target 20 ms") // the missed one of its two
			b.click("#goals a")
			b.waitText(".tiles", "target 500 ms")
			b.click("#goals a:last-child")
			b.waitText(".tiles", "target 20 ms")
		case "unsupported":
			b.waitText(".tiles", "too little data for this percentile")
			b.waitText("#methods .unsupported", "*")
		case "stale":
			b.waitText(".verdict", "Not updated for 3 days")
		}
		b.look(state.name)
	}
	b.wantQuiet(home)
}

// The daemon is behind a proxy's prefix and a password here, as it often will be.
func TestUnreachableDaemonNeverLooksHealthy(t *testing.T) {
	b := newTab(t)
	var gone atomic.Bool
	met := viewtest.Link("met")
	server := serve(met, viewtest.Link("idle"))
	remember(server, "met", met)
	home := listen(t, http.StripPrefix("/qmond", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if gone.Load() {
			panic(http.ErrAbortHandler)
		}
		if _, password, _ := r.BasicAuth(); password != "secret" {
			w.Header().Set("WWW-Authenticate", "Basic")
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		server.ServeHTTP(w, r)
	})))
	b.open(strings.Replace(home, "//", "//me:secret@", 1) + "/qmond/#link=met")
	b.waitText("#summary .badge", "Meets target")

	gone.Store(true)
	b.waitText("#trouble", "The daemon cannot be reached")
	b.waitText(".verdict", "Last known")
	if n := eval[int](b, `document.querySelectorAll(".badge:not(.unknown)").length`); n > 0 {
		t.Errorf("%d badges still claim to know", n)
	}
	b.look("unreachable")

	gone.Store(false)
	b.waitText("#summary .badge", "Meets target")
	if text := b.text("#trouble"); text != "" {
		t.Errorf("the notice stays: %s", text)
	}
}

func (b *tab) wantOnlyText(name string) {
	b.Helper()
	b.wait("the name as text", func() bool { return b.text("h1") == name })
	if eval[bool](b, `"broken" in window || document.querySelector("img, #injected") !== null`) {
		b.Error("the name became markup")
	}
	if title := eval[string](b, "document.title"); !strings.Contains(title, name) {
		b.Errorf("the title is %q", title)
	}
}

// wantStrictPolicy checks that the policy would stop markup that did get in.
// It also shows that wantQuiet can hear the console.
func (b *tab) wantStrictPolicy() {
	b.Helper()
	if eval[bool](b, `try { document.createElement("p").innerHTML = "<b>"; true } catch { false }`) {
		b.Error("markup can be written from a string")
	}
	if eval[bool](b, `{ const style = document.createElement("style"); style.textContent = "body { order: 7 }";
		document.head.append(style); getComputedStyle(document.body).order === "7" }`) {
		b.Error("an inline style took effect")
	}
	b.wait("the browser to report the refusals", func() bool { return len(b.complaints("")) > 0 })
}

func TestMarkupInANameStaysText(t *testing.T) {
	b := newTab(t)
	link := viewtest.Setups["met"].Link(viewtest.Markup)
	link.Verdict, link.Source.Interface, link.Queue.Detail = viewtest.Markup, viewtest.Markup, viewtest.Markup
	link.Warn("odd", viewtest.Markup)
	home := listen(t, serve(link, viewtest.Link("down")))
	b.open(home)
	b.click("#overview a:last-child")
	b.wantOnlyText(viewtest.Markup)
	b.waitText(".warnings", viewtest.Markup)
	if hash, _ := url.ParseQuery(eval[string](b, "location.hash.slice(1)")); hash.Get("link") != viewtest.Markup {
		t.Errorf("the address names %q", hash.Get("link"))
	}
	b.look("markup")
	b.wantQuiet(home)
	b.wantStrictPolicy()
}
