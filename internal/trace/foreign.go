package trace

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/qmond/qmond/internal/textfile"
)

const (
	convert = "convert it with editcap -F pcapng FILE out.pcapng"
	unpack  = "unpack it first"
)

// foreignFormats are recognised only to be refused by name.
var foreignFormats = []struct {
	offset            int
	magic, name, cure string
}{
	{0, "snoop\x00\x00\x00", "a Solaris snoop capture", convert},
	{0, "btsnoop\x00", "a Bluetooth btsnoop capture", convert},
	{0, "GMBU", "a Microsoft Network Monitor capture", convert},
	{0, "XCP\x00", "a NetXRay or Sniffer capture", convert},
	{0, "TRSNIFF data", "a Sniffer capture", convert},
	{0, "\x7fver", "a Peek capture", convert},
	{0, "iptrace ", "an AIX iptrace capture", convert},
	{0, "PK\x03\x04", "a zip archive or a spreadsheet workbook", "unpack it, or save the sheet as CSV"},
	{0, "\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"},
	{0, "\x04\x22\x4d\x18", "compressed with LZ4", "pipe it in with lz4 -dc FILE, and give - as the file"},
	{0, "7z\xbc\xaf", "a 7-Zip archive", unpack},
	{0, "Rar!\x1a", "a RAR archive", unpack},
	{257, "ustar", "a tar archive", unpack},
	{0, "qmond profile ", "a saved profile", "it holds no packets, so give it to qmond plan or qmond path"},
	{0, "version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"},
	{0, "\xff\xfe\xd4\x00", "a capture that PowerShell's > has turned into text", "capture again, with -w FILE"},
}

// refuseForeign returns an error unless head may be the start of a table.
func refuseForeign(head []byte) error {
	refuse := func(name, cure string) error {
		return fmt.Errorf("%s, which qmond does not read as a recording: %s", name, cure)
	}
	for _, f := range foreignFormats {
		if len(head) > f.offset && hasPrefix(head[f.offset:], f.magic) {
			return refuse(f.name, f.cure)
		}
	}
	text, _ := io.ReadAll(textfile.NewReader(bytes.NewReader(head))) // memory cannot fail
	controls := 0
	for _, b := range text {
		if b < ' ' && b != '\t' && b != '\n' {
			controls++
		}
	}
	switch start := bytes.TrimSpace(text); {
	case controls > 2+len(text)/25 && looksLikeERF(head):
		return refuse("an Endace ERF capture", convert)
	case controls > 2+len(text)/25:
		return errors.New("neither pcap, pcapng nor text: if Wireshark opens it, " + convert)
	case hasPrefix(start, "{") || hasPrefix(start, "<") || hasPrefix(bytes.Join(bytes.Fields(start), nil), "[{"):
		return refuse("JSON, XML or HTML", "give the capture itself, or export it with tshark -T fields -e frame.time_epoch -e frame.len")
	}
	return nil
}

// looksLikeERF goes by the first record's date, type and length, as ERF has no magic number.
func looksLikeERF(head []byte) bool {
	if len(head) < 16 {
		return false
	}
	const year1995, year2040 = 788918400, 2208988800
	seconds, kind := byteOrder(false).uint32(head[4:]), head[8]&0x7f
	return seconds > year1995 && seconds < year2040 && kind >= 1 && kind <= 48 && be16(head[10:]) >= 16
}
