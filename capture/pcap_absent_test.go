//go:build !libpcap || !cgo

package capture

import (
	"strings"
	"testing"
)

const builtWithLibpcap = false

func TestPcapSaysHowToGetIt(t *testing.T) {
	_, err := OpenLive(LiveOptions{Interface: "labnone", Backend: backendPcap, Wait: true})
	if err == nil || !strings.Contains(err.Error(), "install libpcap-dev") {
		t.Errorf("got %v", err)
	}
}
