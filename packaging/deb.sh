#!/usr/bin/env bash
# Usage: deb.sh BINARY VERSION FOLDER
# Packs a binary that was built for this machine. Run it from the top of the checkout.
set -euo pipefail
umask 022
binary=$1
version=${2/-/\~} # so that 1.0-rc1 sorts before 1.0
out=$3

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
doc=usr/share/doc/qmond

# put PATH writes standard input to a file of the package.
put() {
	mkdir -p "$root/$(dirname "$1")"
	cat >"$root/$1"
}

install -D "$binary" "$root/usr/bin/qmond"
put etc/qmond/qmond.yaml <configs/qmond.yaml
put lib/systemd/system/qmond.service <configs/qmond.service
packaging/man.sh "$binary" "$2" | gzip -9n | put usr/share/man/man8/qmond.8.gz
"$binary" completion bash | put usr/share/bash-completion/completions/qmond
"$binary" completion zsh | put usr/share/zsh/vendor-completions/_qmond
"$binary" completion fish | put usr/share/fish/vendor_completions.d/qmond.fish
put $doc/copyright <packaging/debian/copyright
find docs -type f | while read -r file; do put "$doc/${file#docs/}" <"$file"; done
find configs -mindepth 2 -type f ! -path '*/testdata/*' ! -name '*.go' | while read -r file; do put "$doc/examples/${file#configs/}" <"$file"; done

# dpkg-shlibdeps insists on a source package's layout.
mkdir "$work/debian"
touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O root/usr/bin/qmond 2>"$work/log" | sed 's/^shlibs:Depends=//') || {
	cat "$work/log" >&2
	exit 1
}

arch=$(dpkg --print-architecture)
sums=$(cd "$root" && find lib usr -type f -exec md5sum {} + | sort -k 2)
sed "s/@VERSION@/$version/; s/@ARCH@/$arch/; s/@SIZE@/$(du -sk "$root" | cut -f 1)/; s/@DEPENDS@/$depends/" \
	packaging/debian/control | put DEBIAN/control
echo "$sums" | put DEBIAN/md5sums
echo /etc/qmond/qmond.yaml | put DEBIAN/conffiles
install packaging/debian/{postinst,prerm,postrm} "$root/DEBIAN"
rm -f "$out"/qmond_*.deb
dpkg-deb --root-owner-group -Zgzip --build "$root" "$out/qmond_${version}_$arch.deb"
