package client

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/pflag"

	"github.com/qmond/qmond/internal/textfile"
)

// Options say how to get past a daemon's TLS and basic authentication.
type Options struct {
	// PasswordFile keeps the password out of the process list.
	PasswordFile string
	// CAFile, CertFile and KeyFile are in PEM.
	CAFile, CertFile, KeyFile string
	// Timeout bounds a whole request; 0 means 10 s.
	Timeout time.Duration
}

// Register adds the flags that this package's errors speak of.
func (o *Options) Register(flags *pflag.FlagSet) {
	flags.StringVar(&o.PasswordFile, "password-file", "", "`FILE` with the password of the URL's user")
	flags.StringVar(&o.CAFile, "ca-file", "", "PEM `FILE` of the authority behind the daemon's certificate")
	flags.StringVar(&o.CertFile, "cert-file", "", "PEM `FILE` of a client certificate, if the daemon asks for one")
	flags.StringVar(&o.KeyFile, "key-file", "", "PEM `FILE` of that certificate's key")
}

func (o Options) credentials(inURL *url.Userinfo) (*url.Userinfo, error) {
	if o.PasswordFile == "" {
		return inURL, nil
	}
	if inURL == nil {
		return nil, errors.New("--password-file needs a user: put USER@ before the host")
	}
	text, err := readText("--password-file", o.PasswordFile)
	return url.UserPassword(inURL.Username(), strings.TrimRight(string(text), "\r\n")), err
}

func (o Options) tls() (*tls.Config, error) {
	config := &tls.Config{}
	if o.CAFile != "" {
		pem, err := readText("--ca-file", o.CAFile)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--ca-file %s holds no certificate: give one in PEM", o.CAFile)
		}
	}
	if o.CertFile == "" && o.KeyFile == "" {
		return config, nil
	}
	if o.CertFile == "" || o.KeyFile == "" {
		return nil, errors.New("--cert-file and --key-file go together: give both")
	}
	certificate, certErr := readText("--cert-file", o.CertFile)
	if certErr != nil {
		return nil, certErr
	}
	key, err := readText("--key-file", o.KeyFile)
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		return nil, fmt.Errorf("--cert-file and --key-file are not a pair in PEM: %w", err)
	}
	config.Certificates = []tls.Certificate{pair}
	return config, nil
}

func readText(flag, path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if err == nil {
		data, err = textfile.Decode(data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	return data, nil
}

// printable keeps a server's words from steering the terminal.
func printable(r rune) rune {
	if unicode.IsPrint(r) {
		return r
	}
	return ' '
}
