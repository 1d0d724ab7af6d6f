package vec

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// avo hands out registers 16 to 31 when it runs short, which a processor without AVX-512 lacks.
func TestAVX2RoutinesKeepToSixteenRegisters(t *testing.T) {
	files, _ := filepath.Glob("*_amd64.s")
	if len(files) == 0 {
		t.Fatal("no assembly found")
	}
	upper := regexp.MustCompile(`\b(Z\d+|[XY](1[6-9]|[23]\d))\b`)
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, routine := range strings.Split(string(text), "TEXT ·")[1:] {
			name, _, _ := strings.Cut(routine, "(")
			if register := upper.FindString(routine); register != "" && !strings.HasSuffix(name, "AVX512") {
				t.Errorf("%s uses %s", name, register)
			}
		}
	}
}
