package config

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/qmond/qmond/internal/metrics"
	"github.com/qmond/qmond/internal/notify"
	"github.com/qmond/qmond/internal/textfile"
	"github.com/qmond/qmond/internal/units"
)

// fileKeys is the file's top level. Values stay nodes so that an error can give their line.
type fileKeys struct {
	Links        []linkKeys `yaml:"links"`
	Defaults     tuningKeys `yaml:"defaults"`
	Alerts       alertKeys  `yaml:"alerts"`
	Listen       yaml.Node  `yaml:"listen"`
	WebConfig    yaml.Node  `yaml:"web_config"`
	Pprof        yaml.Node  `yaml:"pprof"`
	Metrics      yaml.Node  `yaml:"metrics"`
	StateDir     yaml.Node  `yaml:"state_dir"`
	SaveInterval yaml.Node  `yaml:"save_interval"`
	LogLevel     yaml.Node  `yaml:"log_level"`
	LogFormat    yaml.Node  `yaml:"log_format"`
}

type alertKeys struct {
	Webhooks      []receiverKeys       `yaml:"webhooks"`
	Alertmanagers []receiverKeys       `yaml:"alertmanagers"`
	Labels        map[string]yaml.Node `yaml:"labels"`
	ExternalURL   yaml.Node            `yaml:"external_url"`
}

type receiverKeys struct {
	Name            yaml.Node `yaml:"name"`
	URL             yaml.Node `yaml:"url"`
	URLFile         yaml.Node `yaml:"url_file"`
	BearerTokenFile yaml.Node `yaml:"bearer_token_file"`
	Username        yaml.Node `yaml:"username"`
	PasswordFile    yaml.Node `yaml:"password_file"`
	CAFile          yaml.Node `yaml:"ca_file"`
	Timeout         yaml.Node `yaml:"timeout"`
}

// Load reads a configuration and checks it, along with the files that it names.
// An error is one line, and gives the line at fault.
func Load(path string) (Config, error) {
	var keys fileKeys
	if err := textfile.ReadYAML(path, &keys); err != nil {
		return Config{}, err
	}
	c, r := Default(), &reader{path: path}
	one(r, "listen", keys.Listen, &c.Listen, ParseListen)
	one(r, "web_config", keys.WebConfig, &c.WebConfig, r.checkedFile(ParseWebConfig))
	one(r, "pprof", keys.Pprof, &c.Pprof, parseSwitch)
	one(r, "metrics", keys.Metrics, &c.Metrics, metrics.ParseDetail)
	one(r, "state_dir", keys.StateDir, &c.StateDir, r.file)
	one(r, "save_interval", keys.SaveInterval, &c.SaveInterval, parseSaveInterval)
	one(r, "log_level", keys.LogLevel, &c.LogLevel, ParseLogLevel)
	one(r, "log_format", keys.LogFormat, &c.LogFormat, oneOf("text", "json"))
	r.alerts(keys.Alerts, &c)
	r.links(keys.Defaults, keys.Links, &c)
	return c, r.err
}

func (r *reader) alerts(keys alertKeys, c *Config) {
	for _, k := range keys.Webhooks {
		r.receiver(notify.Webhook, k, c)
	}
	for _, k := range keys.Alertmanagers {
		r.receiver(notify.Alertmanager, k, c)
	}
	for _, name := range slices.Sorted(maps.Keys(keys.Labels)) {
		var value string
		one(r, "labels", keys.Labels[name], &value, verbatim)
		r.fail(keys.Labels[name].Line, "labels", checkLabel(name))
		if c.Notify.Labels[name] = value; value == "" {
			delete(c.Notify.Labels, name)
		}
	}
	one(r, "external_url", keys.ExternalURL, &c.Notify.ExternalURL, parseExternalURL)
}

func (r *reader) receiver(kind notify.Kind, k receiverKeys, c *Config) {
	to := notify.Receiver{Kind: kind, Timeout: notify.DefaultTimeout}
	one(r, "name", k.Name, &to.Name, ParseName)
	one(r, "url", k.URL, &to.URL, verbatim)
	one(r, "url_file", k.URLFile, &to.URLFile, r.file)
	one(r, "bearer_token_file", k.BearerTokenFile, &to.BearerTokenFile, r.file)
	one(r, "username", k.Username, &to.Username, verbatim)
	one(r, "password_file", k.PasswordFile, &to.PasswordFile, r.file)
	one(r, "ca_file", k.CAFile, &to.CAFile, r.file)
	one(r, "timeout", k.Timeout, &to.Timeout, units.ParseDuration)
	line := firstLine(k.Name, k.URL, k.URLFile, k.BearerTokenFile, k.Username, k.PasswordFile, k.CAFile, k.Timeout)
	r.fail(line, string(kind)+"s", c.AddReceiver(to))
}

var labelName = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]*$`)

func checkLabel(name string) error {
	switch {
	case name == "alertname" || name == "link" || name == "target":
		return fmt.Errorf("qmond sets %q itself: choose another name", name)
	case !labelName.MatchString(name):
		return fmt.Errorf("%q cannot be a label: use letters, digits and underscores, and start with no digit", name)
	}
	return nil
}

func parseExternalURL(text string) (string, error) {
	if u, err := url.Parse(text); err != nil || u.Host == "" || u.User != nil || u.Scheme != "http" && u.Scheme != "https" {
		return "", errors.New("write where people reach qmond's page, with no password, such as http://router.example:10473")
	}
	return text, nil
}

func parseSaveInterval(text string) (time.Duration, error) {
	d, err := units.ParseDuration(text)
	if err == nil && d < time.Second {
		err = fmt.Errorf("%v would wear the disk: choose 1s or more, such as 5m", d)
	}
	return d, err
}
