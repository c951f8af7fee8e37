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

// greatest returns where f is largest between low and high, and its value. A
// scan on a log axis guards against a second peak; golden sections then refine.
func greatest(low, high float64, f func(float64) float64) (x, value float64) {
	const scan, golden = 16, 0.381966011250105
	from, step := math.Log(low), math.Log(high/low)/scan
	best, value := from, f(low)
	for i := 1; i <= scan && step > 0; i++ {
		u := from + float64(i)*step
		if v := f(math.Exp(u)); v > value {
			best, value = u, v
		}
	}
	left, right := max(from, best-step), min(from+scan*step, best+step)
	for right-left > precision {
		u := best + golden*(right-best)
		if best-left > right-best {
			u = best - golden*(best-left)
		}
		if v := f(math.Exp(u)); v > value {
			best, u, value = u, best, v
		}
		if u < best {
			left = u
		} else {
			right = u
		}
	}
	return math.Exp(best), value
}
