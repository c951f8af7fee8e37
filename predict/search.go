package predict

import "math"

// precision is the relative width at which a search stops.
const precision = 1e-7

// least returns the least x ≥ 0 that is enough, given that all larger ones are
// too. It strides outwards from guess and then bisects on a log axis, so a
// guess that is wrong by many orders costs few steps. The result is always finite.
func least(guess float64, enough func(float64) bool) float64 {
	const stride, tiny, huge = 16, 1e-12, 1e150
	if enough(0) {
		return 0
	}
	high := max(guess, tiny)
	low := high / stride
	for high < huge && !enough(high) {
		low, high = high, high*stride
	}
	for low > tiny && enough(low) {
		low, high = low/stride, low
	}
	for high > low*(1+precision) {
		if middle := math.Sqrt(low * high); enough(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}
