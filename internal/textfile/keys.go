package textfile

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"
	"time"
)

// collectTypes indexes t and the types within it by the names that the parser's errors use.
func collectTypes(t reflect.Type, types map[string]reflect.Type) {
	if t == nil || types[t.String()] != nil {
		return
	}
	types[t.String()] = t
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		collectTypes(t.Elem(), types)
	case reflect.Struct:
		for field := range t.Fields() {
			collectTypes(field.Type, types)
		}
	}
}

// keysOf lists the keys that a struct accepts.
func keysOf(t reflect.Type) []string {
	if t == nil || t.Kind() != reflect.Struct {
		return nil
	}
	var keys []string
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		if strings.Contains(options, "inline") {
			keys = append(keys, keysOf(field.Type)...)
		} else if field.IsExported() && name != "-" {
			keys = append(keys, cmp.Or(name, strings.ToLower(field.Name)))
		}
	}
	return keys
}

// describe says what a value of type t looks like in a file.
func describe(t reflect.Type) string {
	if t == nil {
		return "another kind of value"
	}
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Duration]():
		return "a duration such as 20ms"
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		return "a list such as [a, b]"
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Map:
		return "keys with values"
	case t.Kind() == reflect.Bool:
		return "true or false"
	case zero.CanInt() || zero.CanUint():
		return "a whole number"
	case zero.CanFloat():
		return "a number"
	}
	return "a single value"
}

// suggest returns the cure for an unknown key, to follow its name.
func suggest(key string, known []string) string {
	if len(known) == 0 {
		return ""
	}
	nearest, least := "", min(3, len(key)/2+1)
	for _, candidate := range known {
		if d := editDistance(strings.ToLower(key), candidate); d < least {
			nearest, least = candidate, d
		}
	}
	if nearest != "" {
		return fmt.Sprintf(": did you mean %q?", nearest)
	}
	return ": the keys here are " + strings.Join(known, ", ")
}

// editDistance is Levenshtein's distance, in bytes.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
