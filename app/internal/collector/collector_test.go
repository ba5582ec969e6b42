package collector

import "testing"

func TestOnlyHeavyRequestsTightenThePace(t *testing.T) {
	const mebibyte = 1 << 20
	for _, test := range []struct {
		live  int64
		heavy bool
		want  int
	}{{0, true, 200}, {10, true, 200}, {128, false, 200}, {128, true, 25}, {1024, true, 75}} {
		if got := percentFor(test.live*mebibyte, test.heavy); got != test.want {
			t.Errorf("%d MiB, heavy %v: got %d%%, want %d%%", test.live, test.heavy, got, test.want)
		}
	}
}
