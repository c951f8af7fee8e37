package table

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

// read returns the rows with times from the first, and the codes of the warnings.
func read(text string, o Options) (rows []Row, codes []string, err error) {
	r, err := NewReader(strings.NewReader(text), o, func(code, _ string) { codes = append(codes, code) })
	for err == nil {
		var row Row
		if row, err = r.Next(); err == nil {
			rows = append(rows, row)
		}
	}
	for i := range slices.Backward(rows) {
		rows[i].Time -= rows[0].Time
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return rows, slices.Compact(codes), err
}

// sampleTrace is longer than the sample, and crosses midnight at the end of February.
func sampleTrace() []Row {
	random := rand.New(rand.NewPCG(5, 6))
	rows := make([]Row, 1500)
	for i := range rows {
		rows[i].Bytes = 60 + random.Uint64N(1455)
		if i > 0 {
			rows[i].Time = rows[i-1].Time + 1 + random.Int64N(4e6)
		}
	}
	return rows
}

var start = time.Date(2024, 2, 29, 23, 59, 59, 123456789, time.UTC)

// render fills a template's fields for each row.
func render(rows []Row, template string) string {
	var b strings.Builder
	decimal := func(n, unit int64, digits int) string { return fmt.Sprintf("%d.%0*d", n/unit, digits, n%unit) }
	for i, row := range rows {
		at, seconds := start.Add(time.Duration(row.Time)), decimal(row.Time, 1e9, 9)
		for j, part := range strings.Split(strings.ReplaceAll(template, "}", "{"), "{") {
			if j%2 == 0 {
				b.WriteString(part)
				continue
			}
			switch mark, grouped := strings.CutPrefix(part, "size"); {
			case grouped && row.Bytes >= 1000:
				part = fmt.Sprintf("%d%s%03d", row.Bytes/1000, mark, row.Bytes%1000)
			case grouped:
				part = fmt.Sprint(row.Bytes)
			case part == "s":
				part = seconds
			case part == "s,":
				part = strings.Replace(seconds, ".", ",", 1)
			case part == "ms":
				part = decimal(row.Time, 1e6, 6)
			case part == "ns":
				part = fmt.Sprint(row.Time)
			case part == "gap":
				part = decimal(row.Time-rows[max(0, i-1)].Time, 1e9, 9)
			case part == "epoch":
				part = decimal(at.UnixNano(), 1e9, 9)
			case part == "epoch ns":
				part = fmt.Sprint(at.UnixNano())
			case part == "numpy":
				part = fmt.Sprintf("%.18e %.18e", float64(row.Time)/1e9, float64(row.Bytes))
			case part == "bits":
				part = fmt.Sprint(8 * row.Bytes)
			case part == "kB":
				part = decimal(int64(row.Bytes), 1000, 3)
			case part == "n":
				part = fmt.Sprint(i + 1)
			case part == "zones":
				part = at.In(time.FixedZone("", i%3*19800-18000)).Format(time.RFC3339Nano)
			default:
				part = at.Format(part)
			}
			b.WriteString(part)
		}
	}
	return b.String()
}

func TestOneTraceInEveryForm(t *testing.T) {
	want := sampleTrace()
	const wireshark = `"No.","Time","Source","Destination","Protocol","Length","Info"` + "\n"
	for name, form := range map[string]struct {
		head, row, tail string
		options         Options
		warning         string
	}{
		"plain":               {row: "{s} {size}\n"},
		"aligned":             {head: "   time     bytes\n  ------   -----\n", row: "  {s} \t {size}  \n"},
		"R":                   {head: "\"time\" \"size\"\n", row: "\"{n}\" {s} {size}\n"},
		"filtered frames":     {row: "{n}0\t{s}\t{size}\n"},
		"size first":          {row: "{size}\t{s}\n"},
		"commas":              {row: "{s},{size}\n"},
		"comma and blank":     {head: "Time, Size\n", row: "{s}, {size}\n"},
		"bars":                {head: "| time | size |\n|---|---|\n", row: "| {s} | {size} |\n"},
		"CRLF and BOM":        {head: "\ufefftime,bytes\r\n", row: "{s},{size}\r\n"},
		"CR":                  {row: "{s} {size}\r"},
		"comments":            {head: strings.Repeat("# 1 2\n", 3000), row: "{s} {size} # note 7\n\n% more\n"},
		"fenced":              {head: "```csv\n", row: "{s},{size}\n", tail: "```\n"},
		"title":               {head: "Uplink 3 of 2024,\n,\ntime,size\n", row: "{s},{size}\n,\n"},
		"title with numbers":  {head: "Exported,by,7,8\ntime,size\n", row: "{s},{size}\n"},
		"Excel's hint":        {head: "sep=;\nSIZE;TIME;\n", row: "{size};{s};\n"},
		"German, legacy":      {head: "Me\xdfreihe\nZeit;L\xe4nge\n", row: "{s,};{size.}\n"},
		"French":              {head: "Temps;Taille\n", row: "{s,};{size\u202f}\n"},
		"Shift JIS note":      {head: "time,note,len\n", row: "{s},\x95\x5c\x83\x7c,{size}\n"},
		"decimal comma":       {row: "{s,} {size}\n"},
		"quoted comma":        {row: "\"{s,}\",{size}\n"},
		"thousands":           {head: "time,bytes\n", row: "{s},\"{size,}\"\n"},
		"pointed sizes":       {row: "{s} {size}.000\n"},
		"numpy":               {row: "{numpy}\n"},
		"pandas":              {head: ",timestamp,length\n", row: "{n},{epoch},{size}.0\n"},
		"Wireshark":           {head: wireshark, row: `"{n}","{s}","192.0.2.1","::1","TCP","{size}","80 > 5 [ACK], Len=3 ""a"",""b"" \"c\""` + "\n"},
		"broken Info":         {head: wireshark, row: "\"{n}\",\"{s}\",\"a\",\"b\",\"TCP\",\"{size}\",\"one\ntwo\n# three\"\n"},
		"broken Info first":   {head: "Info,Length,Time\n", row: "\"one\ntwo\",{size},{s}\n"},
		"stray quote":         {head: "frame.time_epoch\tframe.len\tinfo\n", row: "{epoch}\t{size}\t\"open\n"},
		"fields, no header":   {row: "{n}\t{epoch}\t{s}\t192.0.2.1\t{size}\n"},
		"fields among others": {head: "tcp.len,FRAME.LEN,tcp.time_delta,frame.time_relative\n", row: "7,{size},0.5,{s}\n"},
		"epoch in ns":         {row: "{epoch ns} {size}\n"},
		"unit in the name":    {head: "timeMs,sizeBits\n", row: "{ms},{bits}\n"},
		"unit in a comment":   {head: "# time (ms) size [kB]\n", row: "{ms} {kB}\n"},
		"row of units":        {head: "time,size\nns,bytes\n", row: "{ns},{size}\n"},
		"units as names":      {head: "bytes ns\n", row: "{size} {ns}\n"},
		"gaps":                {head: "delta,len\n", row: "{gap},{size}\n"},
		"ISO 8601":            {row: "{2006-01-02T15:04:05.999999999Z07:00},{size}\n"},
		"ISO, zones":          {row: "{zones} {size}\n"},
		"ISO, basic":          {row: "{20060102T150405,000000000-0700};{size}\n"},
		"date and blank":      {head: "date time size\n", row: "{2006-01-02 15:04:05.000000000 -0700} {size}\n"},
		"date column":         {head: "Date,Time,Bytes\n", row: "{1/2/2006},{3:04:05.000000000 PM},{size}\n"},
		"day first":           {row: "{02/01/2006 15:04:05.000000000};{size}\n"},
		"month's name":        {head: "timestamp,size\n", row: "{2 Jan 2006 15:04:05.000000000},{size}\n"},
		"frame.time":          {row: "{Jan _2, 2006 15:04:05.000000000} CET,{size}\n"},
		"time of day":         {row: "{15:04:05.000000000} {size}\n"},
		"joined":              {head: "time,size\n", row: "{s},{size}\n\ufefftime,size\n"},
		"flags by name":       {head: "a,b,c\n", row: "9,{bits},{ns}\n", options: Options{TimeColumn: "C", SizeColumn: "b", TimeUnit: "ns", SizeUnit: "bits"}},
		"flags by number":     {row: "{gap} 80 {size}\n", options: Options{TimeColumn: "1", SizeColumn: "3", TimeGaps: true}},
		"totals":              {head: wireshark, row: "{n},{s},a,b,TCP,{size},x\n", tail: "Total,99.5,,,,12345,\n", warning: "skipped_rows"},
		"unknown names":       {head: "aika,koko\n", row: "{s},{size}\n", warning: "guessed_columns"},
		"ip.len":              {head: "frame.time_epoch\tip.len\n", row: "{epoch}\t{size}\n", warning: "partial_sizes"},
		"empty sizes":         {row: "{s}\t{size}\n{s}\t\n", warning: "empty_sizes"},
	} {
		t.Run(name, func(t *testing.T) {
			text := form.head + render(want, form.row) + form.tail
			got, codes, err := read(text, form.options)
			if err != nil || !slices.Equal(got, want) || strings.Join(codes, " ") != form.warning {
				t.Errorf("got %d rows starting %v, warnings %q and error %v from:\n%.200s", len(got), got[:min(3, len(got))], codes, err, text)
			}
		})
	}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, bom := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			text, _ := unicode.UTF16(order, bom).NewEncoder().String("Time\tLength\r\n" + render(want, "{s}\t{size}\r\n"))
			if got, _, err := read(text, Options{}); err != nil || !slices.Equal(got, want) {
				t.Errorf("UTF-16 %v %v: got %d rows and %v", order, bom, len(got), err)
			}
		}
	}
}

func TestSmallTables(t *testing.T) {
	const s = int64(time.Second)
	perRow := Options{RowWidth: time.Second}
	for text, c := range map[string]struct {
		options Options
		want    []Row
		warning string
	}{
		"0.5 60":                                          {want: []Row{{0, 60}}},
		"-0.5 60\n.5 70":                                  {want: []Row{{0, 60}, {s, 70}}},
		"1.000 60\n2.000 70\n":                            {want: []Row{{0, 60}, {s, 70}}},
		"1,000;60\n2,000;70\n":                            {want: []Row{{0, 60}, {s, 70}}},
		"seconds bytes\n1 60\n3 70\n":                     {want: []Row{{0, 60}, {2 * s, 70}}},
		"1 60\n3 70\n":                                    {want: []Row{{0, 60}, {2 * s, 70}}, warning: "guessed_times"},
		"1700000000000 60\n1700000001000 70\n":            {want: []Row{{0, 60}, {s, 70}}, warning: "guessed_times"},
		"# time in ms\n0.5 60\n1.5 70\n":                  {want: []Row{{0, 60}, {s, 70}}, warning: "guessed_times"},
		"t,dir,len\n0.5,up,6\n1.5,down,7\n":               {want: []Row{{0, 6}, {s, 7}}, warning: "two_way"},
		"0.5 6\n1.5\t7\n2.5\t8\n3.5\t9\n4.5\t6\n5.5\t7\n": {want: []Row{{0, 6}, {s, 7}, {2 * s, 8}, {3 * s, 9}, {4 * s, 6}, {5 * s, 7}}},
		"0.5\t\t6\n1.5\t7\n":                              {want: []Row{{0, 6}, {s, 7}}},
		"0.5,6\n1.5,7 # note\n":                           {want: []Row{{0, 6}, {s, 7}}},
		"0.5 1.5\n1.5 2.5\n":                              {want: []Row{{0, 2}, {s, 2}}, warning: "guessed_sizes"},
		"NaN,9\n0.5,60\n":                                 {want: []Row{{0, 60}}, warning: "skipped_rows"},
		"45000.5 60\n45000.75 70\n":                       {options: Options{TimeUnit: "days"}, want: []Row{{0, 60}, {6 * 3600 * s, 70}}},
		"0.5;1.514\n1.5;60\n":                             {options: Options{Decimal: "comma"}, want: []Row{{0, 1514}, {s, 60}}},
		"1/2/24 0:00:00,6\n1/2/24 0:00:01,7\n":            {want: []Row{{0, 6}, {s, 7}}},
		"1/2/24 0:00:00,6\n1/3/24 0:00:00,7\n":            {options: Options{DateOrder: "mdy"}, want: []Row{{0, 6}, {86400 * s, 7}}},
		"60\n0\n1,514\n":                                  {options: perRow, want: []Row{{0, 60}, {s, 0}, {2 * s, 1514}}},
		"Bytes per 1 s\n10,25\n10,25\n10,5\n":             {options: perRow, want: []Row{{0, 10}, {s, 11}, {2 * s, 10}}},
		"bin,bytes\n1,60\n2,70\n":                         {options: perRow, want: []Row{{0, 60}, {s, 70}}},
		"bin,bytes\n1,600\n2,700\n":                       {options: perRow, want: []Row{{0, 600}, {s, 700}}},
		"1 600\n2 700\n3 190\n":                           {options: perRow, want: []Row{{0, 600}, {s, 700}, {2 * s, 190}}},
		"0.5 ,60\n1.5 ,70\n":                              {want: []Row{{0, 60}, {s, 70}}},
	} {
		got, codes, err := read(text, c.options)
		if err != nil || !slices.Equal(got, c.want) || strings.Join(codes, " ") != c.warning {
			t.Errorf("%q: got %v, warnings %q and error %v; want %v and %q", text, got, codes, err, c.want, c.warning)
		}
	}
}

func TestCutOffLastLine(t *testing.T) {
	for _, last := range []string{"0.", "0.9,", `"0.9","15`} {
		if rows, _, err := read("0.5,60\n0.7,70\n"+last, Options{}); len(rows) != 2 || !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%q: got %v and %v, want two rows and a cut", last, rows, err)
		}
	}
}

func TestSuspectColumnsAreReported(t *testing.T) {
	for template, want := range map[string]string{"{gap} {size}\n": "unordered_times", "{s} {ns}\n": "guessed_sizes"} {
		if _, codes, err := read(render(sampleTrace(), template), Options{}); err != nil || !slices.Contains(codes, want) {
			t.Errorf("%q: got %q and %v, want %s", template, codes, err, want)
		}
	}
}

func TestRefusalsNameTheCauseAndTheCure(t *testing.T) {
	good := strings.Repeat("0.5,60\n", 1200)
	for text, want := range map[string]string{
		"60\n1500\n70\n":                                       "--row-width",
		"# nothing\n":                                          "only comments",
		"time,size\n":                                          "no row holds",
		"0.5 80 60\n0.7 443 70\n":                              "--size-column",
		"1 0.5\n2 0.7\n3 0.9\n":                                "--size-column",
		"frame.number,frame.len\n1,60\n2,70\n":                 "--time-column",
		"time,port\n0.5,80\n":                                  "--size-column",
		"time,bytes/s\n0.5,80\n":                               "--size-column",
		"time,rx_bytes,tx_bytes\n0.5,60,70\n":                  `"rx_bytes", "tx_bytes" could each be the size`,
		"sec,usec,len\n5,60,70\n":                              "--time-column",
		"0,001340,60\n0,001508,70\n":                           "--time-column",
		"time,size\n0,001340,60\n":                             "line 2: 3 cells",
		"time,size\n0.5,NaN\n0.7,60\n":                         `line 2: "NaN" is not a size`,
		"0.5,n/a\n0.7,60\n":                                    `line 1: "n/a" is not a size`,
		"0.5;1.514\n0.7;60\n":                                  "--decimal",
		"time,size\n99999999999999 ,60\n":                      "--time-unit",
		"1/2/24 23:59:59,6\n1/3/24 0:00:00,7\n":                "--date-order",
		"1:59:59 CET,6\n3:00:00 CEST,7\n":                      "zone changes",
		"12:00:00.5 IP 192.0.2.1.5 > 192.0.2.2.6: length 10\n": "tcpdump -w",
		"0.1;60\n" + good:                                      "line 1: ",
		good + "0.5,1,514\n":                                   "line 1201: 3 cells",
		good + "0.5,1.000\n":                                   "line 1201: \"1.000\" may have",
		good + "0.5,-60\n":                                     "line 1201",
		good + "#DIV/0!,60\n":                                  "line 1201",
		good + "*REF*,60\n":                                    "time reference",
		good + "\x1b[2J,60\n":                                  `"\x1b[2J"`,
	} {
		if _, _, err := read(text, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text[max(0, len(text)-60):], err, want)
		}
	}
	if _, _, err := read("1,60\n2,70\n", Options{RowWidth: time.Second}); err == nil || !strings.Contains(err.Error(), "one number or two columns") {
		t.Errorf("got %v, want a refusal to guess", err)
	}
	if _, _, err := read("time,size\n0.5,60\n", Options{SizeColumn: "len"}); err == nil || !strings.Contains(err.Error(), `"time", "size"`) {
		t.Errorf("got %v, want the columns to choose from", err)
	}
}
