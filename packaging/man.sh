#!/usr/bin/env bash
# Usage: man.sh BINARY VERSION
# Prints the man page. Its commands come from their own --help, so they cannot go stale.
set -euo pipefail
binary=$1

commands() {
	"$binary" --help | awk '/^Available Commands:/ { on = 1; next } !NF { on = 0 } on && $1 != "help" { print $1 }' |
		while read -r name; do
			printf '.SS qmond %s\n' "$name"
			# Indented lines keep their layout; prose is filled.
			"$binary" "$name" --help | sed -E -e 's/\\/\\e/g; s/-/\\-/g; s/^/\\\&/' \
				-e 's/^\\& +(\\-.*[^ ])  +([^ ].*)/.TP\n.B \1\n\\\&\2/' \
				-e 's/^\\&( .*)/.nf\n\1\n.fi/; s/^\\&$/.PP/'
		done
}

while IFS= read -r line; do
	if [ "$line" = @COMMANDS@ ]; then commands; else printf '%s\n' "${line//@VERSION@/$2}"; fi
done <"$(dirname "$0")/qmond.8.in"
