package calib

import "testing"

func TestCloudCountsAsTextureInAFault(t *testing.T) {
	for cloud, want := range map[float32]Fault{0: Disagreement, 0.85: ""} {
		q := Quality{Agreement: 0.06, Mismatch: 0.05, Cloud: cloud, MeanDX: 1}
		if got := findFault(&q, new(Evidence), new(Calibration)); got != want {
			t.Errorf("under %g of cloud the fault is %q, want %q", cloud, got, want)
		}
	}
}
