package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/qmond/qmond/internal/alert"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func firing(link string) alert.Alert {
	return alert.Alert{Link: link, Target: "99.9:20ms", Start: noon, Annotations: map[string]string{"summary": "slow"}}
}

func ended(link string) alert.Alert {
	a := firing(link)
	a.End = time.Now()
	return a
}

// inbox is a receiver whose answer the test sets; 0 hangs.
type inbox struct {
	*httptest.Server
	status atomic.Int32
	taken  chan []byte
}

func newInbox(t *testing.T, status int32) *inbox {
	in := &inbox{taken: make(chan []byte, 4096)}
	in.status.Store(status)
	in.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		switch status := in.status.Load(); status {
		case 0:
			<-r.Context().Done()
		case http.StatusOK:
			in.taken <- body
		default:
			w.WriteHeader(int(status))
		}
	}))
	t.Cleanup(in.Close)
	return in
}

func (in *inbox) as(kind Kind, name string) Receiver {
	return Receiver{Kind: kind, Name: name, URL: in.URL, Timeout: time.Minute}
}

func next[T any](t *testing.T, in *inbox) (message T) {
	t.Helper()
	select {
	case body := <-in.taken:
		if err := json.Unmarshal(body, &message); err != nil {
			t.Fatal(err)
		}
	case <-time.After(30 * time.Second):
		t.Fatal("nothing arrived")
	}
	return message
}

func expect(t *testing.T, in *inbox, want ...string) {
	t.Helper()
	for _, w := range want {
		m := next[webhookMessage](t, in)
		if got := m.Status + " " + m.Alerts[0].Labels["link"]; got != w {
			t.Fatalf("got %q, want %q", got, w)
		}
	}
}

// hurried returns a notifier whose waits are milliseconds.
func hurried(t *testing.T, config Config, open []alert.Alert, left Queues) *Notifier {
	n := New(Config{}, open, nil, func() {}, zap.NewNop())
	n.timing = timing{firstRetry: time.Millisecond, longest: 10 * time.Millisecond, resend: 20 * time.Millisecond, linger: time.Hour}
	n.configure(config, left)
	t.Cleanup(func() { n.Close(t.Context()) })
	return n
}

func to(receivers ...Receiver) Config { return Config{Receivers: receivers} }

func await(t *testing.T, n *Notifier, condition func(Stats) bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !condition(n.Stats()[0]); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("stuck at %+v", n.Stats())
		}
	}
}

func TestWebhookHasAlertmanagersShape(t *testing.T) {
	in := newInbox(t, http.StatusOK)
	config := Config{Receivers: []Receiver{in.as(Webhook, "chat")}, Labels: map[string]string{"instance": "r1"}, ExternalURL: "http://r1/"}
	hurried(t, config, nil, nil).Post([]alert.Alert{firing("wan"), ended("wan")})
	got, end := next[map[string]any](t, in), next[webhookMessage](t, in)

	const labels = `{"alertname":"QmondTargetMissed","instance":"r1","link":"wan","severity":"warning","target":"99.9:20ms"}`
	var want map[string]any
	if err := json.Unmarshal(fmt.Appendf(nil, `{"version":"4","groupKey":%q,"truncatedAlerts":0,"status":"firing","receiver":"chat",
		"groupLabels":%[2]s,"commonLabels":%[2]s,"commonAnnotations":{"summary":"slow"},"externalURL":"http://r1/",
		"alerts":[{"status":"firing","labels":%[2]s,"annotations":{"summary":"slow"},"startsAt":"2026-01-01T12:00:00Z",
		"endsAt":"0001-01-01T00:00:00Z","generatorURL":"http://r1/","fingerprint":%[3]q}]}`, end.GroupKey, labels, end.Alerts[0].Fingerprint), &want); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if a := end.Alerts[0]; end.Status != "resolved" || a.Status != "resolved" || !a.EndsAt.After(noon) || len(a.Fingerprint) != 16 {
		t.Errorf("the end is %+v", end)
	}
}

func TestRetriesKeepTheOrder(t *testing.T) {
	in := newInbox(t, http.StatusServiceUnavailable)
	n := hurried(t, to(in.as(Webhook, "w")), nil, nil)
	n.Post([]alert.Alert{firing("a"), firing("b"), ended("a")})
	await(t, n, func(s Stats) bool { return s.Failed >= 3 && s.Failing && s.Queued == 3 })
	in.status.Store(http.StatusOK)
	expect(t, in, "firing a", "firing b", "resolved a")
	await(t, n, func(s Stats) bool { return s.Sent == 3 && !s.Failing && s.Queued == 0 && s.Dropped == 0 })
}

func TestRefusedMessageBlocksNoOther(t *testing.T) {
	in := newInbox(t, http.StatusBadRequest)
	n := hurried(t, to(in.as(Webhook, "w")), nil, nil)
	n.Post([]alert.Alert{firing("a")})
	await(t, n, func(s Stats) bool { return s.Dropped == 1 })
	in.status.Store(http.StatusOK)
	n.Post([]alert.Alert{firing("b")})
	expect(t, in, "firing b")
}

func TestHungReceiverHoldsUpNothingAndItsQueueIsBounded(t *testing.T) {
	hung, well := newInbox(t, 0), newInbox(t, http.StatusOK)
	n := hurried(t, to(hung.as(Webhook, "hung"), well.as(Webhook, "well")), nil, nil)
	n.Post([]alert.Alert{firing("steady")})
	expect(t, well, "firing steady")
	for range queueLength {
		n.Post([]alert.Alert{firing("flapping"), ended("flapping")})
	}
	_, queues := n.Snapshot()
	queue := queues["hung"]
	if len(queue) != queueLength || queue[0].Link != "steady" || queue[len(queue)-1].Firing() || n.Stats()[0].Dropped != queueLength+1 {
		t.Errorf("%d queued, from %v to %v; %+v", len(queue), queue[0], queue[len(queue)-1], n.Stats()[0])
	}
}

func TestRestartSendsOnlyWhatWasNotDelivered(t *testing.T) {
	in, added := newInbox(t, http.StatusOK), newInbox(t, http.StatusOK)
	before := hurried(t, to(in.as(Webhook, "w")), nil, nil)
	before.Post([]alert.Alert{firing("told")})
	expect(t, in, "firing told")
	await(t, before, func(s Stats) bool { return s.Queued == 0 })
	in.status.Store(http.StatusBadGateway)
	before.Post([]alert.Alert{firing("untold")})
	await(t, before, func(s Stats) bool { return s.Failing })
	before.Close(context.Background())

	open, left := before.Snapshot()
	restarted := newInbox(t, http.StatusOK)
	hurried(t, to(restarted.as(Webhook, "w"), added.as(Webhook, "added")), open, left).Post([]alert.Alert{ended("told")})
	expect(t, restarted, "firing untold", "resolved told")
	expect(t, added, "firing told", "firing untold", "resolved told")
}

func TestReloadKeepsTheQueueForACorrectedURL(t *testing.T) {
	wrong, right := newInbox(t, http.StatusNotFound), newInbox(t, http.StatusOK)
	n := hurried(t, to(wrong.as(Webhook, "w")), nil, nil)
	n.Post([]alert.Alert{firing("a"), ended("a")})
	await(t, n, func(s Stats) bool { return s.Failing })
	n.Configure(to(right.as(Webhook, "w")))
	expect(t, right, "firing a", "resolved a")
}

func TestAlertmanagerHearsOfEachAlertAgain(t *testing.T) {
	in := newInbox(t, http.StatusOK)
	n := hurried(t, to(in.as(Alertmanager, "am")), nil, nil)
	// repeated waits for three messages in a row that hold just the alert wanted.
	repeated := func(open bool, summary string) {
		t.Helper()
		for row, tries := 0, 0; row < 3; tries++ {
			m := next[[]apiAlert](t, in)
			if row++; len(m) != 1 || m[0].EndsAt.After(time.Now()) != open || m[0].Annotations["summary"] != summary {
				row = 0
			}
			if tries > 500 {
				t.Fatalf("still getting %+v", m)
			}
		}
	}
	n.Post([]alert.Alert{firing("wan")})
	repeated(true, "slow")
	worse := firing("wan")
	worse.Annotations["summary"] = "slower"
	n.Refresh([]alert.Alert{worse})
	repeated(true, "slower")
	n.Post([]alert.Alert{ended("wan")})
	repeated(false, "slow")
	n.Post([]alert.Alert{firing("wan")})
	repeated(true, "slow")
}

func TestEndedAlertsStopLingering(t *testing.T) {
	n, s := New(Config{}, nil, nil, func() {}, zap.NewNop()), &sender{receiver: Receiver{Kind: Alertmanager}, lingering: []alert.Alert{ended("wan")}}
	if message, _ := n.compose(s, time.Now().Add(4*time.Minute)); !strings.Contains(fmt.Sprint(message), "wan") {
		t.Errorf("after 4 minutes: %v", message)
	}
	if message, _ := n.compose(s, time.Now().Add(6*time.Minute)); message != nil {
		t.Errorf("after 6 minutes: %v", message)
	}
}
