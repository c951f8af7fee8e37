package units

import (
	"math"
	"strconv"
)

type unit struct {
	size float64
	name string
}

// scaled writes value in the largest of the rising units that it fills.
func scaled(value float64, units ...unit) string {
	chosen := units[0]
	for _, u := range units {
		if math.Abs(value) >= u.size*0.9995 { // what rounds up to the unit fills it
			chosen = u
		}
	}
	return Number(value/chosen.size) + " " + chosen.name
}

// Number writes x to three significant digits, with no exponent.
func Number(x float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 2, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// Rate writes bytes a second as bits, such as "140 Mbit/s".
func Rate(bytesPerSecond float64) string {
	return scaled(8*bytesPerSecond, unit{1, "bit/s"}, unit{1e3, "kbit/s"}, unit{1e6, "Mbit/s"}, unit{1e9, "Gbit/s"}, unit{1e12, "Tbit/s"})
}

// RateAtLeast is Rate rounded up, for a capacity that has to suffice as printed.
func RateAtLeast(bytesPerSecond float64) string {
	if bytesPerSecond <= 0 {
		return Rate(0)
	}
	digit := math.Pow(10, math.Floor(math.Log10(8*bytesPerSecond))-2)
	return Rate(math.Ceil(8*bytesPerSecond/digit-1e-9) * digit / 8)
}

// Size writes bytes, such as "46.4 MB".
func Size(bytes float64) string {
	return scaled(bytes, unit{1, "B"}, unit{1e3, "kB"}, unit{1e6, "MB"}, unit{1e9, "GB"}, unit{1e12, "TB"})
}

// Seconds writes a time, such as "43 ms".
func Seconds(seconds float64) string {
	switch {
	case seconds == 0:
		return "0 ms"
	case seconds >= 1 && seconds < 120:
		return Number(seconds) + " s"
	}
	return scaled(seconds, unit{1e-6, "µs"}, unit{1e-3, "ms"}, unit{1, "s"}, unit{60, "min"}, unit{3600, "h"}, unit{86400, "days"})
}

// Percentile writes a percentile in full, such as "99.9".
func Percentile(p float64) string { return strconv.FormatFloat(p, 'f', -1, 64) }

// Percent writes a share, such as "40.2%".
func Percent(share float64) string { return Number(100*share) + "%" }

// Load is Percent for a link's load, where digits under a thousandth of a percent tell nothing.
func Load(share float64) string {
	if share > 0 && share < 1e-5 {
		return "under 0.001%"
	}
	return Percent(share)
}
