// Package config describes what the daemon is to do, and reads that from YAML.
package config

import (
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/exporter-toolkit/web"
	"go.uber.org/zap/zapcore"

	"github.com/qmond/qmond/internal/metrics"
	"github.com/qmond/qmond/internal/notify"
)

// Config is the daemon's whole configuration.
type Config struct {
	Process
	Metrics      metrics.Detail
	SaveInterval time.Duration
	LogLevel     zapcore.Level
	Notify       notify.Config
	Links        []Link
}

// Process holds the settings that only a restart can change.
type Process struct {
	Listen string
	// WebConfig is the path of an exporter-toolkit file for TLS and passwords.
	WebConfig string
	Pprof     bool
	// StateDir is empty when nothing is kept.
	StateDir  string
	LogFormat string
}

// Default returns the configuration that has no link yet.
func Default() Config {
	host, _ := os.Hostname() // an empty label is no label
	return Config{
		Process:      Process{Listen: "127.0.0.1:10473", LogFormat: "text"},
		Metrics:      metrics.Standard,
		SaveInterval: 5 * time.Minute,
		LogLevel:     zapcore.InfoLevel,
		Notify:       notify.Config{Labels: map[string]string{"instance": host}},
	}
}

// AddReceiver checks a receiver and adds it. One without a name is named after its kind.
func (c *Config) AddReceiver(r notify.Receiver) error {
	taken := func(other notify.Receiver) bool { return other.Name == r.Name }
	if r.Name == "" {
		r.Name = string(r.Kind)
		for n := 2; slices.ContainsFunc(c.Notify.Receivers, taken); n++ {
			r.Name = fmt.Sprintf("%s-%d", r.Kind, n)
		}
	}
	switch {
	case slices.ContainsFunc(c.Notify.Receivers, taken):
		return fmt.Errorf("two receivers are named %q: give each its own name", r.Name)
	case (r.URL == "") == (r.URLFile == ""):
		return errors.New("a receiver needs either url or url_file")
	case (r.Username == "") != (r.PasswordFile == ""):
		return errors.New("username and password_file go together: give both")
	case r.BearerTokenFile != "" && r.PasswordFile != "":
		return errors.New("a receiver takes either bearer_token_file or password_file: remove one")
	}
	if err := r.Check(); err != nil {
		return err
	}
	c.Notify.Receivers = append(c.Notify.Receivers, r)
	return nil
}

// ParseListen checks an address to listen on.
func ParseListen(text string) (string, error) {
	_, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", fmt.Errorf("%q is not an address: write HOST:PORT, such as 127.0.0.1:10473, or :10473 for every address", text)
	}
	return text, nil
}

// ParseWebConfig checks that a path names a usable web configuration.
func ParseWebConfig(path string) (string, error) {
	if err := web.Validate(path); err != nil {
		return "", fmt.Errorf("cannot use the web configuration %s: %s", path, strings.Join(strings.Fields(err.Error()), " "))
	}
	return path, nil
}

// ParseLogLevel reads debug, info, warn or error.
func ParseLogLevel(text string) (zapcore.Level, error) {
	if _, err := oneOf("debug", "info", "warn", "error")(text); err != nil {
		return 0, err
	}
	return zapcore.ParseLevel(text)
}

// oneOf returns a parser that takes only the given words, in any case.
func oneOf[T ~string](choices ...T) func(string) (T, error) {
	return func(text string) (T, error) {
		if word := T(strings.ToLower(text)); slices.Contains(choices, word) {
			return word, nil
		}
		return "", fmt.Errorf("%q is unknown: choose from %s", text, strings.ReplaceAll(strings.Trim(fmt.Sprint(choices), "[]"), " ", ", "))
	}
}
