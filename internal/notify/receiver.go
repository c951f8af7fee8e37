package notify

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/qmond/qmond/internal/textfile"
)

// Kind is the protocol that a receiver speaks.
type Kind string

// The kinds of receiver.
const (
	Webhook      Kind = "webhook"
	Alertmanager Kind = "alertmanager"
)

// DefaultTimeout bounds one request.
const DefaultTimeout = 10 * time.Second

// Receiver says where alerts go. Its URL counts as a secret, so messages and
// metrics use Name. Files are read for each request, so secrets can be rotated.
type Receiver struct {
	Name            string
	Kind            Kind
	URL, URLFile    string
	BearerTokenFile string
	Username        string
	PasswordFile    string
	CAFile          string
	Timeout         time.Duration
}

// Check reads the receiver's files and checks its URL, without sending anything.
func (r Receiver) Check() error {
	if _, err := r.request(context.Background(), nil); err != nil {
		return err
	}
	_, err := r.client()
	return err
}

func readSecret(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err == nil {
		data, err = textfile.Decode(data)
	}
	if err != nil {
		return "", fmt.Errorf("cannot read a secret: %w", err)
	}
	secret := strings.TrimSpace(string(data))
	if secret == "" || strings.ContainsAny(secret, "\r\n\x00") {
		return "", fmt.Errorf("%s must hold the secret alone, on one line", path)
	}
	return secret, nil
}

func (r Receiver) address() (*url.URL, error) {
	text := r.URL
	if r.URLFile != "" {
		var err error
		if text, err = readSecret(r.URLFile); err != nil {
			return nil, err
		}
	}
	address, err := url.Parse(text)
	if err != nil || address.Hostname() == "" || address.Scheme != "http" && address.Scheme != "https" {
		return nil, errors.New("the URL (not shown, as it may hold a secret) must be of the form http://HOST/PATH or https://HOST/PATH")
	}
	const api = "/api/v2/alerts"
	if r.Kind == Alertmanager && !strings.HasSuffix(address.Path, api) {
		address.Path, address.RawPath = strings.TrimSuffix(address.Path, "/")+api, ""
	}
	return address, nil
}

func (r Receiver) request(ctx context.Context, body []byte) (*http.Request, error) {
	address, err := r.address()
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address.String(), bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("the URL cannot be used")
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "qmond")
	var secret string
	switch {
	case r.BearerTokenFile != "":
		secret, err = readSecret(r.BearerTokenFile)
		request.Header.Set("Authorization", "Bearer "+secret)
	case r.PasswordFile != "":
		secret, err = readSecret(r.PasswordFile)
		request.SetBasicAuth(r.Username, secret)
	}
	return request, err
}

// client keeps no connection open, since requests are a minute or more apart.
func (r Receiver) client() (*http.Client, error) {
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, MaxResponseHeaderBytes: 64 << 10}
	if r.CAFile != "" {
		pem, err := os.ReadFile(r.CAFile)
		if err != nil {
			return nil, fmt.Errorf("cannot read the CA file: %w", err)
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no certificate in PEM form", r.CAFile)
		}
	}
	// A redirect would turn the POST into a GET, or take it to a host that nobody chose.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &http.Client{Transport: transport, CheckRedirect: stay}, nil
}

// errRefused marks a message that the receiver will never take.
var errRefused = errors.New("the receiver refused the message")

// post sends one message. No error holds any part of the URL, or of the answer,
// which may echo it.
func (r Receiver) post(ctx context.Context, message any) error {
	body, err := json.Marshal(message)
	if err != nil {
		return fmt.Errorf("%w: %w", errRefused, err)
	}
	ctx, cancel := context.WithTimeout(ctx, r.Timeout)
	defer cancel()
	request, err := r.request(ctx, body)
	if err != nil {
		return err
	}
	client, err := r.client()
	if err != nil {
		return err
	}
	response, err := client.Do(request)
	if err != nil {
		return r.explain(err)
	}
	response.Body.Close()
	status := fmt.Sprintf("HTTP %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	switch code := response.StatusCode; {
	case code/100 == 2:
		return nil
	case code == http.StatusBadRequest || code == http.StatusRequestEntityTooLarge || code == http.StatusUnprocessableEntity:
		return fmt.Errorf("%w with %s", errRefused, status)
	}
	return errors.New("the receiver answered " + status)
}

// explain puts a transport error in words of its own, as Go's quote the URL,
// the host or what the other end sent.
func (r Receiver) explain(err error) error {
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return errors.New("the receiver's host name cannot be resolved")
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return errors.New("the receiver's certificate is expired, for another host, or from an unknown authority (set ca_file)")
	}
	if system, ok := errors.AsType[*os.SyscallError](err); ok {
		return system
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("no answer within %v", r.Timeout)
	case errors.Is(err, io.EOF):
		return errors.New("the receiver closed the connection without an answer")
	}
	return errors.New("the exchange failed: check that the URL's scheme, http or https, is the one that the receiver speaks")
}
