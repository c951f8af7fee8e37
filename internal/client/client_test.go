package client

import (
	"crypto/tls"
	"crypto/x509"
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

const oneLink = `[{"name": "eth0", "state": "idle"}]`

func TestAddresses(t *testing.T) {
	for address, want := range map[string][2]string{
		"router":                               {"http://router:10473", ""},
		"[::1]":                                {"http://[::1]:10473", ""},
		"me:secret@router:80":                  {"http://router:80", ""},
		"https://me:secret@router/qmond/":      {"https://router/qmond", ""},
		"http://r:1/api/v1/links":              {"http://r:1", ""},
		"http://r:1/api/v1/links/ge-0/0/1":     {"http://r:1", "ge-0/0/1"},
		"http://r:1/api/v1/links/a@b/profile":  {"http://r:1", "a@b"},
		"http://r:1/api/v1/links/a%2Fprofile":  {"http://r:1", "a/profile"},
		"http://r:1/#link=eth0.7%40wan&target": {"http://r:1", "eth0.7@wan"},
	} {
		c, err := New(address, Options{})
		if err != nil || [2]string{c.String(), c.Link()} != want {
			t.Errorf("%s: %v, %v", address, c, err)
		}
	}
	for _, address := range []string{"", "ftp://me:secret@r", "http://me:secret%zz@r", "http://me:1/secret@r", "http://me:1#secret@r", "me:secret@r:port"} {
		if _, err := New(address, Options{}); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func links(t *testing.T, address string, options Options) error {
	c, err := New(address, options)
	if err == nil {
		_, _, err = c.Links(t.Context())
	}
	return err
}

func wantError(t *testing.T, err error, says string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "secret") || strings.ContainsAny(err.Error(), "\n\x1b") {
		t.Errorf("got %q, want one line with %q and no password", err, says)
	}
}

func TestFailuresNameTheCause(t *testing.T) {
	answer := func(status int, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(status)
			_, _ = io.WriteString(w, body)
		}
	}
	for _, c := range []struct {
		handler http.HandlerFunc
		timeout time.Duration
		says    string
	}{
		{answer(200, "<html>"), 0, "does not answer as qmond does"},
		{answer(200, "[null]"), 0, "does not answer as qmond does"},
		{answer(200, strings.Repeat(" ", maxAnswer+1)), time.Minute, "more than 32 MiB"},
		{answer(302, ""), 0, "302 Found"},
		{answer(401, ""), 0, "did not accept the user and password"},
		{answer(404, `{"error": "no\u001b[2J\nlink"}`), 0, "no [2J link"},
		{func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }, 50 * time.Millisecond, "did not answer within 50ms"},
	} {
		server := httptest.NewServer(c.handler)
		wantError(t, links(t, "me:secret@"+server.Listener.Addr().String(), Options{Timeout: c.timeout}), c.says)
		server.Close()
	}
	closed := httptest.NewServer(nil)
	closed.Close()
	wantError(t, links(t, "me:secret@"+closed.Listener.Addr().String(), Options{}), "nothing listens")
}

func TestTLSAndPassword(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "me" || password != "a secret/é" {
			w.WriteHeader(http.StatusUnauthorized)
		} else if len(r.TLS.PeerCertificates) == 0 {
			w.WriteHeader(http.StatusForbidden)
		}
		_, _ = io.WriteString(w, oneLink)
	}))
	server.TLS, server.Config.ErrorLog = &tls.Config{ClientAuth: tls.RequestClientCert}, log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	write := func(data []byte) string {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	key, _ := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	keyFile := write(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	certificate := write(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	password := write([]byte("\ufeffa secret/é\r\n")) // as Notepad saves it
	host := server.Listener.Addr().String()

	wantError(t, links(t, host, Options{}), "begin the address with https://")
	wantError(t, links(t, server.URL, Options{}), "--ca-file")
	wantError(t, links(t, server.URL, Options{CAFile: password}), "holds no certificate")
	wantError(t, links(t, server.URL, Options{CAFile: certificate}), "asks for a password")
	wantError(t, links(t, server.URL, Options{PasswordFile: password}), "needs a user")
	wantError(t, links(t, server.URL, Options{CertFile: certificate}), "give both")
	wantError(t, links(t, "https://me@"+host, Options{CAFile: certificate, PasswordFile: password}), "403")
	if err := links(t, "https://me@"+host, Options{CAFile: certificate, PasswordFile: password, CertFile: certificate, KeyFile: keyFile}); err != nil {
		t.Error(err)
	}
}
