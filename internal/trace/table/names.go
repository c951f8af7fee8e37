package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// name is what a column's header says about it. Of several columns, the one with
// the highest rank is taken; 0 means that it is not of that kind.
type name struct {
	text               string
	timeRank, sizeRank int
	timeUnit           string
	sizeUnit           float64 // bytes
	gaps               bool    // times count from the packet before
	partial            bool    // sizes leave some of the packet out
	notSize            bool    // a rate or a count
	source, target     bool
	direction          bool
}

// index maps each blank-separated word of a list to that list's value.
func index[T comparable](lists map[T]string) map[string]T {
	byWord := map[string]T{}
	for value, words := range lists {
		for word := range strings.FieldsSeq(words) {
			byWord[word] = value
		}
	}
	return byWord
}

func set(words string) map[string]bool { return index(map[bool]string{true: words}) }

var (
	timeUnitWords = index(map[string]string{
		"s":   "s sec secs second seconds sekunden secondes segundos",
		"ms":  "ms msec msecs milli millis millisec millisecond milliseconds",
		"us":  "us \u03bcs usec usecs \u03bcsec micro micros microsec microsecond microseconds",
		"ns":  "ns nsec nsecs nano nanos nanosec nanosecond nanoseconds",
		"min": "min mins minute minutes", "h": "h hour hours", "days": "days",
	})
	sizeUnitWords = index(map[float64]string{
		1: "b byte bytes octet octets", 0.125: "bit bits", 125: "kbit kbits", 125e3: "mbit mbits",
		1e3: "kb kbyte kbytes kilobytes", 1024: "kib", 1e6: "mb mbyte mbytes megabytes", 1 << 20: "mib", 1e9: "gb",
	})
	fillerWords = set("frame packet pkt ws col in of the on")

	// These hold a name's other words, run together.
	timeNames = index(map[int]string{
		7: "timeepoch epoch epochtime epocharrivaltime unixtime unixtimestamp",
		6: "timerelative relativetime reltime",
		5: "time timestamp ts t arrival arrivaltime datetime zeit zeitstempel temps tiempo tempo tijd czas tid время 时间 時間 時刻 시간",
		4: "timeutc utctime utc abstime absolutetime clstime elapsed intervalstart",
		2: "date datum",
	})
	gapNames  = set("delta deltatime timedelta timedeltadisplayed deltatimedisplayed dt iat gap interarrival interarrivaltime timediff")
	sizeNames = set("len length size wirelen wirelength lengthwire origlen originallength länge laenge größe groesse longueur taille " +
		"longitud tamaño tamanho lunghezza lengte długość размер длина 长度 長さ サイズ 길이")
	partialNames = set("iplen iplength ipvplen caplen capturedlength capturelength incllen tcplen udplength datalen payload payloadlen payloadlength payloadsize")
	rateWords    = set("rate bitrate bps kbps mbps gbps pps throughput bandwidth speed load utilization utilisation")
	countWords   = set("packets pkts frames count no number id seq port ttl")
	notTimeWords = set("live response rtt delay latency tcp udp dns http zone offset")
	notSizeWords = set("window win header hdr cumulative cum queue buffer flight mss")
	sourceNames  = set("source src ipsrc ipvsrc ethsrc srcip sourceip srcaddr sourceaddress srcmac saddr defsrc")
	targetNames  = set("destination dst dest ipdst ipvdst ethdst dstip destip destinationip dstaddr destinationaddress dstmac daddr defdst")

	camelHump = regexp.MustCompile(`(\p{Ll}{2})(\p{Lu})`)
)

// headerText decodes a header's cell. Text that is not UTF-8 is most often Windows-1252.
func headerText(cell []byte) string {
	if !utf8.Valid(cell) {
		cell, _ = charmap.Windows1252.NewDecoder().Bytes(cell) // every byte has a meaning
	}
	return norm.NFKC.String(string(cell))
}

func words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(camelHump.ReplaceAllString(text, "$1 $2")), func(r rune) bool { return !unicode.IsLetter(r) })
}

func readName(cell []byte) name {
	n := name{text: headerText(cell)}
	all := words(n.text)
	var rest []string
	for _, word := range all {
		if unit := timeUnitWords[word]; unit != "" {
			n.timeUnit = unit
		} else if unit := sizeUnitWords[word]; unit != 0 {
			n.sizeUnit = unit
		} else if !fillerWords[word] {
			rest = append(rest, word)
		}
	}
	has := func(among map[string]bool) bool {
		return slices.ContainsFunc(all, func(word string) bool { return among[word] })
	}
	key := strings.Join(rest, "")
	n.source, n.target, n.direction = sourceNames[key], targetNames[key], key == "direction" || key == "dir"
	// "Bytes per 10 ms" is an amount, and "bytes/s" a rate.
	rate := has(rateWords) || n.sizeUnit != 0 && n.timeUnit == "s" && !strings.ContainsAny(n.text, "0123456789")
	n.notSize = rate || has(countWords) && n.sizeUnit == 0
	switch {
	case rate:
	case partialNames[key]:
		n.sizeRank, n.partial = 1, true
	case sizeNames[key] && slices.Contains(all, "frame"):
		n.sizeRank = 5
	case sizeNames[key]:
		n.sizeRank = 4
	case key == "" && n.sizeUnit != 0:
		n.sizeRank = 3
	case (n.sizeUnit != 0 || has(sizeNames)) && !has(notSizeWords):
		n.sizeRank, n.partial = 2, strings.Contains(n.text, ".") // a field of some inner protocol
	case gapNames[key] || slices.Contains(all, "previous") || slices.Contains(all, "delta") && !has(notTimeWords):
		n.timeRank, n.gaps = 1, true
	case timeNames[key] > 0:
		n.timeRank = timeNames[key]
	case key == "" && n.timeUnit != "":
		n.timeRank = 4
	case (slices.Contains(all, "time") || slices.Contains(all, "timestamp")) && !has(notTimeWords):
		n.timeRank = 3
	}
	return n
}

// sameName compares a header with what the user typed.
func sameName(header, typed string) bool {
	return strings.EqualFold(strings.TrimSpace(norm.NFKC.String(typed)), header)
}
