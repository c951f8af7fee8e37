// Package client reads from a running daemon over HTTP.
package client

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"syscall"
	"time"

	"github.com/qmond/qmond/internal/snapshot"
)

// DefaultAddress is where a daemon listens unless told otherwise.
const DefaultAddress = "127.0.0.1:" + defaultPort

const (
	defaultPort = "10473"
	linksPath   = "/api/v1/links"
	maxAnswer   = 32 << 20 // a link is some 20 kB
)

// Client talks to one daemon. No error from it holds a password.
type Client struct {
	base string // without credentials or a final slash
	link string
	user *url.Userinfo
	http *http.Client
}

// New takes HOST, HOST:PORT or a URL. The URL may hold USER:PASSWORD, a
// reverse proxy's prefix, and the route of one link or of its profile.
func New(address string, options Options) (*Client, error) {
	bare := !strings.Contains(address, "://")
	if bare {
		address = "http://" + address
	}
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" || strayAt(u) {
		return nil, errors.New("cannot read the daemon's address: write HOST:PORT or http[s]://[USER:PASSWORD@]HOST:PORT, with signs in the password percent-encoded")
	}
	if bare && u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), defaultPort)
	}
	prefix, route, _ := strings.Cut(u.EscapedPath(), linksPath)
	c := &Client{base: u.Scheme + "://" + u.Host + strings.TrimRight(prefix, "/")}
	c.link, _ = url.PathUnescape(strings.TrimSuffix(strings.TrimPrefix(route, "/"), "/profile")) // Parse checked it
	if choice, _ := url.ParseQuery(u.EscapedFragment()); c.link == "" {
		c.link = choice.Get("link") // an address copied from the page
	}
	if c.user, err = options.credentials(u.User); err != nil {
		return nil, err
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if transport.TLSClientConfig, err = options.tls(); err != nil {
		return nil, err
	}
	c.http = &http.Client{
		Transport: transport,
		Timeout:   cmp.Or(options.Timeout, 10*time.Second),
		// The daemon never redirects, and a password should go only where it was sent.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return c, nil
}

// strayAt finds an @ outside the credentials, which means that a / ? or # in
// the password cut them short.
func strayAt(u *url.URL) bool {
	prefix, _, _ := strings.Cut(u.Path, linksPath)
	return strings.Contains(prefix+u.RawQuery+u.EscapedFragment(), "@")
}

// String returns the daemon's URL without credentials.
func (c *Client) String() string { return c.base }

// Link returns the name of the link that the address pointed to, if any.
func (c *Client) Link() string { return c.link }

// Links returns every link, and the time by the daemon's own clock, against
// which their age is to be judged.
func (c *Client) Links(ctx context.Context) ([]*snapshot.Link, time.Time, error) {
	body, header, err := c.get(ctx, linksPath)
	if err != nil {
		return nil, time.Time{}, err
	}
	var links []*snapshot.Link
	valid := json.Unmarshal(body, &links) == nil
	for _, l := range links {
		valid = valid && l != nil && l.State != ""
	}
	if !valid {
		return nil, time.Time{}, fmt.Errorf("%s does not answer as qmond does: check the address and port", c)
	}
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return links, now, nil
}

// Profile returns a link's profile, for profile.Read.
func (c *Client) Profile(ctx context.Context, link string) ([]byte, error) {
	// Dots too, or a link named ".." would be cleaned out of the path.
	name := strings.ReplaceAll(url.PathEscape(link), ".", "%2E")
	body, _, err := c.get(ctx, linksPath+"/"+name+"/profile")
	return body, err
}

func (c *Client) get(ctx context.Context, path string) ([]byte, http.Header, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.base+path, nil)
	if err != nil {
		return nil, nil, err
	}
	if c.user != nil {
		password, _ := c.user.Password()
		request.SetBasicAuth(c.user.Username(), password)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, nil, c.explain(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer+1))
	switch {
	case err != nil:
		return nil, nil, c.explain(err)
	case len(body) > maxAnswer:
		return nil, nil, fmt.Errorf("%s sent more than %d MiB: check the address and port", c, maxAnswer>>20)
	case response.StatusCode != http.StatusOK:
		return nil, nil, c.refusal(response.StatusCode, body)
	}
	return body, response.Header, nil
}

// explain words a failure to get an answer.
func (c *Client) explain(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("the certificate of %s is not trusted (%w): name its authority with --ca-file", c, untrusted.Err)
	}
	if slow, ok := errors.AsType[net.Error](err); ok && slow.Timeout() {
		return fmt.Errorf("%s did not answer within %v: check the address and any firewall", c, c.http.Timeout)
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		return fmt.Errorf("nothing listens at %s: start qmond run there, or give the daemon's address", c)
	}
	return fmt.Errorf("cannot reach %s: %w", c, err)
}

// refusal words an answer other than 200.
func (c *Client) refusal(status int, body []byte) error {
	var answer struct{ Error string }
	switch {
	case status == http.StatusUnauthorized && c.user == nil:
		return fmt.Errorf("%s asks for a password: put USER@ before the host and give --password-file", c)
	case status == http.StatusUnauthorized:
		return fmt.Errorf("%s did not accept the user and password", c)
	case status == http.StatusBadRequest && strings.Contains(string(body), "HTTPS server"):
		return fmt.Errorf("%s uses TLS: begin the address with https://", c)
	case json.Unmarshal(body, &answer) == nil && answer.Error != "":
		return fmt.Errorf("%s: %.300s", c, strings.Map(printable, answer.Error))
	}
	return fmt.Errorf("%s answered %d %s: check the address and port", c, status, http.StatusText(status))
}
