package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"
)

// reader turns YAML nodes into values, and keeps the first error with its line.
type reader struct {
	path string
	err  error
}

// fail records err, if there is one, against a key.
func (r *reader) fail(line int, key string, err error) {
	switch {
	case r.err != nil || err == nil:
	case line == 0:
		r.err = fmt.Errorf("%s: %s: %w", r.path, key, err)
	default:
		r.err = fmt.Errorf("%s: line %d: %s: %w", r.path, line, key, err)
	}
}

// file is a parser of paths, which count from the configuration's folder.
func (r *reader) file(path string) (string, error) {
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(r.path), path)
	}
	return filepath.Abs(path)
}

// given follows an alias, and returns nil for a key that is absent or left empty.
func given(node yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		node = *node.Alias
	}
	if node.IsZero() || node.ShortTag() == "!!null" || node.Kind == yaml.ScalarNode && strings.TrimSpace(node.Value) == "" {
		return nil
	}
	return &node
}

// one parses a key's value into target, if the key is given.
func one[T any](r *reader, key string, node yaml.Node, target *T, parse func(string) (T, error)) {
	n := given(node)
	if n == nil {
		return
	}
	if n.Kind != yaml.ScalarNode {
		r.fail(n.Line, key, errors.New("one plain value is wanted here: put it in quotes if it holds brackets, or a colon and a space"))
		return
	}
	value, err := parse(strings.TrimSpace(n.Value))
	r.fail(n.Line, key, err)
	*target = value
}

// list is one for a list, which may also be a single value with commas.
func list[T any](r *reader, key string, node yaml.Node, target *[]T, parse func(string) (T, error)) {
	n := given(node)
	if n == nil {
		return
	}
	items := n.Content
	switch n.Kind {
	case yaml.ScalarNode:
		for word := range strings.SplitSeq(n.Value, ",") {
			items = append(items, &yaml.Node{Kind: yaml.ScalarNode, Value: word, Line: n.Line})
		}
	case yaml.MappingNode:
		r.fail(n.Line, key, errors.New("a list of plain values is wanted here, such as [a, b]"))
	}
	*target = nil
	for _, item := range items {
		if given(*item) != nil {
			var value T
			one(r, key, *item, &value, parse)
			*target = append(*target, value)
		}
	}
}

// firstLine returns the earliest line of the keys that are given, or 0.
func firstLine(nodes ...yaml.Node) int {
	first := 0
	for _, n := range nodes {
		if n.Line != 0 && (first == 0 || n.Line < first) {
			first = n.Line
		}
	}
	return first
}

func verbatim(text string) (string, error) { return text, nil }

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

// checkedFile returns a parser of paths that check must accept.
func (r *reader) checkedFile(check func(path string) (string, error)) func(string) (string, error) {
	return func(text string) (string, error) {
		path, err := r.file(text)
		if err != nil {
			return "", err
		}
		return check(path)
	}
}
