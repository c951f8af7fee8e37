package table

import (
	"bytes"
	"cmp"
	"slices"
)

// header is the row of names above the data.
type header struct {
	names []name
	line  int  // in the sample; -1 for none
	end   int  // the line after it and its row of units
	known bool // it names a time or a size
}

// findHeader takes the line above the data that names the most of a time and a
// size, even if it is a comment. Failing that, it takes the nearest that has a
// word for each column.
func findHeader(g grid, sample []line, o Options) header {
	best, bestScore := header{line: -1}, 0
	for i := g.first - 1; i >= 0; i-- {
		comment := isComment(sample[i].text)
		cells := g.headerCells(sample[i].text)
		if len(cells) == 0 || len(cells) > maxColumns || slices.ContainsFunc(cells, isValue) {
			continue
		}
		h := header{line: i, end: i + 1}
		var timed, sized bool
		for _, cell := range cells {
			n := readName(cell)
			h.names = append(h.names, n)
			timed = timed || n.timeRank > 0 || o.TimeColumn != "" && sameName(n.text, o.TimeColumn)
			sized = sized || n.sizeRank > 0 || o.SizeColumn != "" && sameName(n.text, o.SizeColumn)
		}
		fits, score := len(cells) == g.width, 0
		switch {
		case timed && sized && (fits || !comment && (g.separator != ' ' || len(cells) < g.width)):
			score = 4
		case comment && sized && fits && g.width == 1 && len(words(h.names[0].text)) <= 3:
			score = 2
		case comment:
		case (timed || sized) && (fits || g.separator != ' ' && len(cells) > 1):
			score = 2
		case fits:
			score = 1
		}
		if score > 1 && !isUnits(cells) { // names above outrank their units
			score++
		}
		if score > bestScore {
			h.known = score > 1
			best, bestScore = h, score
		}
	}
	if best.line >= 0 && best.end < g.first && isUnits(g.cells[best.end]) {
		for column, cell := range g.cells[best.end][:min(len(best.names), len(g.cells[best.end]))] {
			n, unit := &best.names[column], readName(cell)
			n.timeUnit, n.sizeUnit = cmp.Or(n.timeUnit, unit.timeUnit), cmp.Or(n.sizeUnit, unit.sizeUnit)
		}
		best.end++
	}
	return best
}

// isUnits reports whether a row holds nothing but units, dashes and brackets.
func isUnits(cells [][]byte) bool {
	for _, cell := range cells {
		for _, word := range words(headerText(cell)) {
			if timeUnitWords[word] == "" && sizeUnitWords[word] == 0 {
				return false
			}
		}
	}
	return !allEmpty(cells) && !slices.ContainsFunc(cells, hasDigit)
}

var wideGap = []byte("  ")

// headerCells divides a line that may be a header. Where blanks separate the
// cells, a name may still have several words.
func (g grid) headerCells(text []byte) [][]byte {
	if rest := bytes.TrimLeft(text, "#%/"); len(rest) == 0 || rest[0] != g.separator || g.separator == ' ' {
		text = rest // otherwise "#" is the first column's name
	}
	cells, _ := g.split(nil, text)
	cells = cells[:filled(cells)]
	if g.separator != ' ' || len(cells) <= g.width {
		return cells
	}
	for _, separator := range [][]byte{{'\t'}, {','}, wideGap} {
		parts := bytes.Split(text, separator)
		for i := range parts {
			parts[i] = trim(parts[i])
		}
		if parts = slices.DeleteFunc(parts, func(part []byte) bool { return len(part) == 0 }); len(parts) == g.width {
			return parts
		}
	}
	var joined [][]byte
	for _, cell := range cells {
		if last := len(joined) - 1; last >= 0 && continuesName(joined[last], cell) {
			joined[last] = slices.Concat(joined[last], []byte{' '}, cell)
		} else {
			joined = append(joined, cell)
		}
	}
	return joined
}

// continuesName reports whether a word belongs to the name before it, as in
// "time (ms)", "time in ms", "packet size" and "date time".
func continuesName(before, word []byte) bool {
	const longest = 64
	earlier := words(string(before[:min(longest, len(before))]))
	if len(earlier) == 0 || len(word) == 0 || len(before) > longest {
		return false
	}
	last := earlier[len(earlier)-1]
	return word[0] == '(' || word[0] == '[' || string(word) == "in" || fillerWords[last] ||
		(last == "date" || last == "arrival") && bytes.EqualFold(word, []byte("time"))
}
