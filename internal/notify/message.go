package notify

import (
	"fmt"
	"maps"
	"time"

	"github.com/prometheus/common/model"

	"github.com/qmond/qmond/internal/alert"
)

// lease is how long Alertmanager keeps an alert firing without hearing of it
// again. It is long so that a router's reboot does not read as a resolution.
const lease = 15 * time.Minute

// apiAlert is an element of what Alertmanager's POST /api/v2/alerts takes.
type apiAlert struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt"`
	GeneratorURL string            `json:"generatorURL"`
}

type webhookAlert struct {
	Status string `json:"status"`
	apiAlert
	Fingerprint string `json:"fingerprint"`
}

// webhookMessage is what Alertmanager itself sends to a webhook.
type webhookMessage struct {
	Version           string            `json:"version"`
	GroupKey          string            `json:"groupKey"`
	TruncatedAlerts   int               `json:"truncatedAlerts"`
	Status            string            `json:"status"`
	Receiver          string            `json:"receiver"`
	GroupLabels       map[string]string `json:"groupLabels"`
	CommonLabels      map[string]string `json:"commonLabels"`
	CommonAnnotations map[string]string `json:"commonAnnotations"`
	ExternalURL       string            `json:"externalURL"`
	Alerts            []webhookAlert    `json:"alerts"`
}

// render puts only what never changes in the labels, which are the alert's identity.
func (c Config) render(a alert.Alert) apiAlert {
	labels := map[string]string{"severity": "warning"}
	maps.Copy(labels, c.Labels)
	labels["alertname"], labels["link"] = a.Name(), a.Link
	if a.Target != "" {
		labels["target"] = a.Target
	}
	return apiAlert{Labels: labels, Annotations: a.Annotations, StartsAt: a.Start.UTC(), EndsAt: a.End.UTC(), GeneratorURL: c.ExternalURL}
}

func (c Config) apiMessage(alerts []alert.Alert, now time.Time) []apiAlert {
	message := make([]apiAlert, len(alerts))
	for i, a := range alerts {
		m := c.render(a)
		if a.Firing() {
			m.EndsAt = now.Add(lease).UTC()
		}
		if m.EndsAt.Before(m.StartsAt) { // the clock was set back, and Alertmanager would refuse this
			m.StartsAt = m.EndsAt
		}
		message[i] = m
	}
	return message
}

// webhookMessage holds one alert, so that the message's status is the alert's.
func (c Config) webhookMessage(receiver string, a alert.Alert) webhookMessage {
	one := webhookAlert{Status: "resolved", apiAlert: c.render(a)}
	if a.Firing() {
		one.Status = "firing"
	}
	labels := model.LabelSet{}
	for name, value := range one.Labels {
		labels[model.LabelName(name)] = model.LabelValue(value)
	}
	one.Fingerprint = labels.Fingerprint().String()
	return webhookMessage{
		Version: "4", GroupKey: fmt.Sprintf("{}:%v", labels), Status: one.Status, Receiver: receiver,
		GroupLabels: one.Labels, CommonLabels: one.Labels, CommonAnnotations: one.Annotations,
		ExternalURL: c.ExternalURL, Alerts: []webhookAlert{one},
	}
}
