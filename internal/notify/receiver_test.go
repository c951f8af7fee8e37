package notify

import (
	"encoding/pem"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func secretFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSecretsComeFromFiles(t *testing.T) {
	seen := make(chan string, 1)
	server := httptest.NewTLSServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		seen <- r.Method + " " + r.URL.Path + " " + r.Header.Get("Authorization")
	}))
	defer server.Close()
	authority := secretFile(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	for want, r := range map[string]Receiver{
		"POST /hook Bearer abc":                 {Kind: Webhook, URLFile: secretFile(t, server.URL+"/hook\n"), BearerTokenFile: secretFile(t, "\uFEFFabc\r\n")},
		"POST /am/api/v2/alerts Basic bWU6cHc=": {Kind: Alertmanager, URL: server.URL + "/am/", Username: "me", PasswordFile: secretFile(t, "pw")},
		"POST /api/v2/alerts ":                  {Kind: Alertmanager, URL: server.URL + "/api/v2/alerts"},
	} {
		r.CAFile, r.Timeout = authority, time.Minute
		if err := r.post(t.Context(), "message"); err != nil {
			t.Fatal(err)
		}
		if got := <-seen; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestErrorsNameTheCauseAndNoPartOfTheURL(t *testing.T) {
	plain := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		switch r.URL.Query().Get("do") {
		case "hang":
			<-r.Context().Done()
		case "redirect":
			http.Redirect(w, r, "/s3cret", http.StatusFound)
		case "hang-up":
			panic(http.ErrAbortHandler)
		default:
			http.Error(w, "no such hook: "+r.URL.Path, http.StatusNotFound)
		}
	}))
	defer plain.Close()
	untrusted := httptest.NewUnstartedServer(nil)
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer untrusted.Close()
	closed := httptest.NewServer(nil)
	closed.Close()

	for want, url := range map[string]string{
		"404 Not Found":      plain.URL + "/s3cret",
		"302 Found":          plain.URL + "/s3cret?do=redirect",
		"no answer":          plain.URL + "/s3cret?do=hang",
		"closed":             plain.URL + "/s3cret?do=hang-up",
		"http or https":      strings.Replace(plain.URL, "http://", "https://me:s3cret@", 1),
		"ca_file":            untrusted.URL + "/s3cret",
		"connection refused": closed.URL + "/s3cret",
	} {
		r := Receiver{Kind: Webhook, URL: url, Timeout: time.Minute}
		if want == "no answer" {
			r.Timeout = 50 * time.Millisecond
		}
		err := r.post(t.Context(), "message")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") || strings.Contains(err.Error(), "127.0.0.1") {
			t.Errorf("got %v, want %q and nothing of the URL", err, want)
		}
	}
}
