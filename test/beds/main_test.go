//go:build beds

// Package beds holds the tests that run inside the virtual machines of run.sh.
package beds

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// TestMain keeps these tests off real machines, as they install and remove packages.
func TestMain(m *testing.M) {
	if options, _ := os.ReadFile("/proc/cmdline"); !strings.Contains(string(options), "rdinit=/bed/init.sh") {
		fmt.Fprintln(os.Stderr, "these tests run only in their virtual machine: use make beds")
		os.Exit(2)
	}
	m.Run()
}

// try runs a shell command and returns its output.
func try(command string) (string, error) {
	out, err := exec.Command("sh", "-c", command).CombinedOutput()
	return strings.TrimSpace(string(out)), err
}

// run is try for a command that must succeed.
func run(t *testing.T, command string) string {
	t.Helper()
	out, err := try(command)
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, out)
	}
	return out
}

func mustContain(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}
