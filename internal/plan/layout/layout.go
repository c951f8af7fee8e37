// Package layout sets the text of qmond plan and qmond path for a terminal.
// Names come from files and servers, so nothing unprintable gets through.
package layout

import (
	"io"
	"strings"
	"unicode/utf8"

	"github.com/qmond/qmond/internal/report"
)

const labelWidth = 10

// Page collects lines.
type Page struct{ text strings.Builder }

func (p *Page) line(text string) {
	p.text.WriteString(strings.TrimRight(report.Printable(text), " ") + "\n")
}

// Break adds an empty line.
func (p *Page) Break() { p.line("") }

// Paragraph adds text, wrapped to the page.
func (p *Page) Paragraph(text string) {
	for line := range strings.SplitSeq(report.Wrap(text, ""), "\n") {
		p.line(line)
	}
}

// Sentences adds text with each sentence on a line of its own.
func (p *Page) Sentences(text string) {
	for sentence := range strings.SplitAfterSeq(text, ". ") {
		p.Paragraph(sentence)
	}
}

// Field adds lines beside a label.
func (p *Page) Field(label string, lines ...string) {
	for _, text := range lines {
		p.line(pad(label, labelWidth, 'l') + text)
		label = ""
	}
}

// Table adds rows of cells. align has an l or an r for each column. A column
// with nothing under its heading is left out.
func (p *Page) Table(align string, rows [][]string) {
	widths := make([]int, len(align))
	for _, row := range rows[1:] {
		for i, cell := range row {
			if cell != "" {
				widths[i] = max(widths[i], utf8.RuneCountInString(cell), utf8.RuneCountInString(rows[0][i]))
			}
		}
	}
	for _, row := range rows {
		line := ""
		for i, cell := range row {
			if widths[i] > 0 {
				line += "  " + pad(cell, widths[i], align[i])
			}
		}
		p.line(line)
	}
}

func pad(text string, width int, align byte) string {
	space := strings.Repeat(" ", max(0, width-utf8.RuneCountInString(text)))
	if align == 'r' {
		return space + text
	}
	return text + space
}

// Optional formats a figure that may be missing, and then gives "".
func Optional(figure *float64, format func(float64) string) string {
	if figure == nil {
		return ""
	}
	return format(*figure)
}

// Print writes the page.
func (p *Page) Print(w io.Writer) error {
	_, err := io.WriteString(w, p.text.String())
	return err
}
