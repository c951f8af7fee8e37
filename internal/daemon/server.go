package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strconv"
	"syscall"
	"time"

	toolkit "github.com/prometheus/exporter-toolkit/web"
	"go.uber.org/zap"
	"go.yaml.in/yaml/v3"
	"golang.org/x/net/netutil"
	"golang.org/x/time/rate"

	"github.com/qmond/qmond/internal/config"
)

// Limits that keep clients from costing a router much.
const (
	maxConnections = 128
	maxHeaderBytes = 32 << 10
	readTimeout    = 10 * time.Second
	writeTimeout   = time.Minute
	idleTimeout    = 90 * time.Second
)

func listen(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("the address %s is already in use: stop the program that listens there (another qmond?), or choose another port with --listen", address)
	case errors.Is(err, syscall.EACCES):
		return nil, fmt.Errorf("no permission to listen on %s: choose a port above 1023 with --listen", address)
	case err != nil:
		return nil, fmt.Errorf("cannot listen on %s (%w): give --listen an address of this machine, such as 127.0.0.1:10473", address, errors.Unwrap(err))
	}
	return listener, nil
}

type server struct {
	url    string
	failed <-chan error
	stop   func()
}

func (d *daemon) serve(listener net.Listener, c config.Process) server {
	complaints := &rationedLog{log: d.log, ration: rate.Sometimes{Interval: time.Minute}}
	s := &http.Server{
		Handler: d.routes(c.Pprof), MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		ErrorLog: log.New(complaints, "", 0),
	}
	failed, done := make(chan error, 1), make(chan struct{})
	go func() {
		defer close(done)
		problems := slog.New(slog.NewTextHandler(complaints, &slog.HandlerOptions{Level: slog.LevelWarn}))
		err := toolkit.Serve(netutil.LimitListener(listener, maxConnections), s, &toolkit.FlagConfig{WebConfigFile: &c.WebConfig}, problems)
		failed <- fmt.Errorf("cannot serve on %s: %w", listener.Addr(), err)
	}()
	return server{url: pageURL(listener.Addr().(*net.TCPAddr), c.WebConfig), failed: failed, stop: func() {
		ctx, cancel := context.WithTimeout(context.Background(), 500*time.Millisecond)
		defer cancel()
		if s.Shutdown(ctx) != nil {
			s.Close()
		}
		<-done
	}}
}

// rationedLog passes on one of the HTTP server's complaints a minute, since any client can cause them.
type rationedLog struct {
	log    *zap.Logger
	ration rate.Sometimes
}

func (r *rationedLog) Write(line []byte) (int, error) {
	r.ration.Do(func() { r.log.Warn("a request was not served", zap.ByteString("error", bytes.TrimSpace(line))) })
	return len(line), nil
}

func pageURL(address *net.TCPAddr, webConfig string) string {
	scheme, host := "http", address.IP.String()
	if address.IP.IsUnspecified() {
		host = "localhost"
	}
	var web toolkit.Config
	if data, err := os.ReadFile(webConfig); err == nil && yaml.Unmarshal(data, &web) == nil && web.TLSConfig.IsEnabled() {
		scheme = "https"
	}
	return scheme + "://" + net.JoinHostPort(host, strconv.Itoa(address.Port)) + "/"
}
