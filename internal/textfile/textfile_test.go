package textfile

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"time"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

type settings struct {
	Listen string
	Links  []struct {
		Name     string
		Window   time.Duration
		Weight   float64
		StateDir string `yaml:"state_dir"`
	}
}

const sample = "# Zürich\nlisten: here\nlinks:\n  - name: wän\n    window: 5m\n"

// spellings returns text as various programs would save it.
func spellings(text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	encode := func(e encoding.Encoding) string {
		encoded, _ := e.NewEncoder().String(crlf)
		return encoded
	}
	return map[string]string{
		"plain": text, "CRLF": crlf, "CR": strings.ReplaceAll(text, "\n", "\r"), "BOM": "\ufeff" + crlf,
		"UTF-16LE":       encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":       encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16, no BOM": encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-32":         encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
	}
}

func load(t *testing.T, text string) (s settings, err error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return s, ReadYAML(path, &s)
}

func TestEverySpellingDecodesAlike(t *testing.T) {
	long := strings.Repeat(sample+"\n", 200)
	for name, text := range spellings(long) {
		whole, err := Decode([]byte(text))
		bytewise, _ := io.ReadAll(iotest.OneByteReader(NewReader(strings.NewReader(text))))
		if err != nil || string(whole) != long || string(bytewise) != long {
			t.Errorf("%s: got %.70q, %.70q and %v", name, whole, bytewise, err)
		}
	}
}

func TestYAMLSurvivesEverySpelling(t *testing.T) {
	want, _ := load(t, sample)
	if len(want.Links) != 1 || want.Links[0].Name != "wän" || want.Links[0].Window != 5*time.Minute {
		t.Fatalf("got %+v", want)
	}
	for name, text := range spellings(sample) {
		if got, err := load(t, text); err != nil || !cmp.Equal(got, want) {
			t.Errorf("%s: got %+v and %v", name, got, err)
		}
	}
	for name, text := range spellings(sample + "    wieght: 2\n") {
		if _, err := load(t, text); err == nil || !strings.HasSuffix(err.Error(), `a.yaml: line 6: unknown key "wieght": did you mean "weight"?`) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	for _, text := range []string{"", "# nothing\n", " # Z\xfcrich\n", "---\n" + sample + "---\n"} {
		if _, err := load(t, text); err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestYAMLErrorsGiveTheLine(t *testing.T) {
	for text, want := range map[string]string{
		sample + "colour: red\n":         `line 6: unknown key "colour": the keys here are listen, links`,
		sample + "    state-dir: x\n":    `line 6: unknown key "state-dir": did you mean "state_dir"?`,
		sample + "    weight: heavy\n":   `line 6: expected a number, found "heavy"`,
		"links: wan\n":                   "line 1: expected a list",
		"\nlisten: [a]\n":                "line 2: expected a single value, found a list",
		sample + "listen: there\n":       "line 6: mapping key \"listen\" already defined",
		sample + "---\nlisten: there\n":  "line 6: a second document",
		"links:\n\t- name: a\n":          "line 2: ",
		"listen: a: b\n":                 "line 1: ",
		"\n\nlisten: *nowhere\n":         "line 3: ",
		"\nlisten: Z\xfcrich\n":          "line 2: not UTF-8",
		"listen: a\n# \x1b[1m\n":         "line 2: a control character",
		"links:\n- name: a\n  window: 5": "line 3: expected a duration",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), "a.yaml: "+want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzYAML(f *testing.F) {
	for _, text := range spellings(sample) {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := Decode(data); err == nil && (!utf8.Valid(text) || bytes.ContainsRune(text, '\r')) {
			t.Errorf("decoded to %q", text)
		}
		if err := decodeYAML(data, &settings{}); err != nil && (!strings.HasPrefix(err.Error(), "line ") || strings.Contains(err.Error(), "\n")) {
			t.Errorf("the error %q is not one line that starts with a line number", err)
		}
	})
}
