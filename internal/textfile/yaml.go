package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"regexp"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// maxYAML bounds a file that is read whole.
const maxYAML = 16 << 20

// ReadYAML decodes the file's one document into a pointer, and refuses keys
// that have no field. An empty file changes nothing. An error is one line,
// "PATH: line N: cause"; an UnmarshalYAML method should begin its own with "line N: ".
func ReadYAML(path string, into any) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxYAML+1))
	if err != nil {
		return err
	}
	if len(data) > maxYAML {
		return fmt.Errorf("%s: larger than %d MiB, so hardly the YAML file that was meant", path, maxYAML>>20)
	}
	if err := decodeYAML(data, into); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func decodeYAML(data []byte, into any) error {
	text, err := Decode(data)
	if err != nil {
		return err
	}
	for i, line := range strings.Split(string(text), "\n") {
		// The parser refuses these too, but names no line.
		if strings.ContainsFunc(line, func(r rune) bool { return unicode.IsControl(r) && r != '\t' }) {
			return fmt.Errorf("line %d: a control character: remove it", i+1)
		}
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(into); err != nil && !errors.Is(err, io.EOF) {
		return explain(err, string(text), reflect.TypeOf(into))
	}
	for {
		var extra yaml.Node
		switch err := decoder.Decode(&extra); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return explain(err, string(text), nil)
		case len(extra.Content) > 0 && extra.Content[0].Tag != "!!null":
			return fmt.Errorf("line %d: a second document, which would be ignored: remove the \"---\"", extra.Line)
		}
	}
}

var (
	unknownKey = regexp.MustCompile(`(?s)^(line \d+): field (.*) not found in type (.*)$`)
	wrongKind  = regexp.MustCompile("(?s)^(line \\d+): cannot unmarshal (\\S+)(?: `(.*)`)? into (.*)$")
	anchorName = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
)

// explain restates the parser's first complaint in terms of the file, not of Go's types.
func explain(err error, text string, root reflect.Type) error {
	message, syntax := strings.CutPrefix(err.Error(), "yaml: ")
	if list, ok := errors.AsType[*yaml.TypeError](err); ok && len(list.Errors) > 0 {
		message, syntax = list.Errors[0], false
	}
	types := map[string]reflect.Type{}
	collectTypes(root, types)
	if m := unknownKey.FindStringSubmatch(message); m != nil {
		message = fmt.Sprintf("%s: unknown key %q%s", m[1], m[2], suggest(m[2], keysOf(types[m[3]])))
	} else if m := wrongKind.FindStringSubmatch(message); m != nil {
		found := map[string]string{"!!seq": "a list", "!!map": "keys with values"}[m[2]]
		if found == "" {
			found = fmt.Sprintf("%q", m[3])
		}
		message = fmt.Sprintf("%s: expected %s, found %s", m[1], describe(types[m[4]]), found)
	} else if syntax {
		message = locate(message, text) + ": check the indentation (spaces, no tabs), colons and quotes there"
	}
	return errors.New(strings.Join(strings.Fields(message), " "))
}

// locate adds the line where the parser leaves it out: for the first, and for an alias.
func locate(message, text string) string {
	if strings.HasPrefix(message, "line ") {
		return message
	}
	before := ""
	if m := anchorName.FindStringSubmatch(message); m != nil {
		before, _, _ = strings.Cut(text, "*"+m[1])
	}
	return fmt.Sprintf("line %d: %s", 1+strings.Count(before, "\n"), message)
}
