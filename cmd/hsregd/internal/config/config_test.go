package config

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/resample"
)

func saved(t testing.TB, text string) string {
	path := filepath.Join(t.TempDir(), "c.toml")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func loadText(t testing.TB, text string, args ...string) (*Config, error) {
	given := Default().Flags()
	if err := given.Parse(args); err != nil {
		t.Fatal(err)
	}
	return Load(saved(t, text), given)
}

func TestFlagsOverEnvironmentOverFile(t *testing.T) {
	t.Setenv("HSREGD_MAX_SHIFT", "2")
	t.Setenv("HSREGD_SKEW", "2")
	t.Setenv("HSREGD_FEED", "127.0.0.1:2")
	t.Setenv("HSREGD_IDLE_TIMEOUT", "2s")
	c, err := loadText(t, "\ufeff"+strings.ReplaceAll(`state = "here"
feed = "127.0.0.1:1"
max_lag = 1
max_shift = 1
skew = 1
reorder = 1
apply_only = true
keep_days = 1
[instruments.own]
reorder = 5
skew = 5
apply_only = false
resampling = "nearest"
[instruments."also.own"]
`, "\n", "\r\n"), "--skew=3", "--feed=127.0.0.1:3", "--feed=unix:three", "--reduce=pca")
	if err != nil {
		t.Fatal(err)
	}
	want := Default().Processing
	want.MaxLag, want.MaxShift, want.Skew, want.Reorder, want.ApplyOnly, want.Reduce = 1, 2, 3, 1, true, c.Reduce
	if c.For("any") != want || c.For("also.own") != want || c.Reduce.String() != "pca" {
		t.Errorf("got %+v", c)
	}
	if want.Reorder, want.ApplyOnly, want.Resampling = 5, false, resample.Nearest; c.For("own") != want {
		t.Errorf("the instrument has %+v", c.For("own"))
	}
	if strings.Join(c.Feed, " ") != "127.0.0.1:3 unix:three" || c.IdleTimeout.Duration != 2*time.Second || c.KeepDays != 1 || !filepath.IsAbs(c.State) {
		t.Errorf("got %+v", c)
	}
	var again Processing
	if text, _ := json.Marshal(want); json.Unmarshal(text, &again) != nil || again != want {
		t.Errorf("%s came back as %+v", text, again)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, says := range map[string]string{
		"max_memroy = 1":                    `c.toml:2: unknown key "max_memroy"; did you mean "max_memory"?`,
		"max-lag = 1":                       `did you mean "max_lag"?`,
		"memory = 1":                        `did you mean "max_memory"?`,
		`token = "x"`:                       `did you mean "token_file"?`,
		"zzzzzz = 1":                        "the keys here are",
		"[instrument.a]":                    `did you mean "instruments"?`,
		"[instruments.a]\nresampeling = 1":  `did you mean "resampling"?`,
		"[instruments.a]\nmax_memory = 1":   "belongs at the top",
		"[instruments.a]\nmax_lag = 0":      `instrument "a": max_lag is 0`,
		`max_memory = "1G"`:                 "max_memory: this must be a whole number",
		"max_memory = -1":                   "max_memory is -1",
		"keep_gib = nan":                    "keep_gib is NaN",
		"idle_timeout = 10":                 "give a unit",
		`insecure = "yes"`:                  "true or false",
		`resampling = "quintic"`:            "quintic",
		"resampling = 1":                    "resampling",
		"overlap = 9":                       "overlap",
		`http = "7471"`:                     "HOST:PORT",
		"feed = []":                         "feed needs",
		"feed = 7470":                       "HOST:PORT",
		`tls_cert = "a"`:                    "go together",
		`method = "best"`:                   "lddmm-edge",
		"skew = 1\nskew = 2":                "c.toml:3",
		"skew = ":                           "c.toml:2",
		"\x00":                              "not UTF-8",
		"#" + strings.Repeat("long", 1<<18): "larger than",
	} {
		if _, err := loadText(t, "state = 's'\n"+text); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%.40q: got %v, want %q", text, err, says)
		}
	}
	t.Setenv("HSREGD_WORKERS", "many")
	if _, err := loadText(t, "state = 's'"); err == nil || !strings.Contains(err.Error(), "HSREGD_WORKERS") {
		t.Errorf("got %v", err)
	}
}

func TestThePackagedFileIsTrueAndComplete(t *testing.T) {
	file, err := os.ReadFile("../../../../packaging/hsregd.toml")
	if err != nil {
		t.Fatal(err)
	}
	examples := regexp.MustCompile(`(?m)^#(\w+ = |\[)`).ReplaceAllString(string(file), "$1")
	if _, err := loadText(t, examples); err != nil {
		t.Error(err)
	}
	want := Default()
	want.State = "/var/lib/hsregd"
	got, err := loadText(t, regexp.MustCompile(`(?m)^.* # example$`).ReplaceAllString(examples, ""))
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
	known, ofMethods, flags := keys(reflect.TypeFor[Config]()), keys(reflect.TypeFor[method.Settings]()), want.Flags()
	for key := range known {
		section := key == "instruments" || key == "ccsds" || key == "watch"
		if !section && flags.Lookup(strings.ReplaceAll(key, "_", "-")) == nil {
			t.Errorf("%s has no flag", key)
		}
		if !section && ofMethods[key] == nil && !strings.Contains(examples, "\n"+key+" = ") {
			t.Errorf("%s is not explained", key)
		}
	}
	flags.VisitAll(func(f *pflag.Flag) {
		if known[strings.ReplaceAll(f.Name, "-", "_")] == nil {
			t.Errorf("--%s has no key", f.Name)
		}
	})
}

func TestTokens(t *testing.T) {
	for text, want := range map[string]string{"secret": "secret", "\ufeff secret\r\n": "secret", "": "", "\n": "", "two words": "", "sécret": ""} {
		a := Access{Token: "overruled", TokenFile: saved(t, text)}
		if c, err := a.Server(); (err != nil) != (want == "") || err == nil && c.Token != want {
			t.Errorf("%q gives %+v, %v", text, c, err)
		}
	}
	t.Setenv(TokenVariable, "environment")
	for want, args := range map[string][]string{"environment": nil, "flag": {"--token-file", saved(t, "flag")}} {
		c, _ := loadText(t, "token_file = 'missing'", args...)
		if got, err := c.Server(); err != nil || got.Token != want {
			t.Errorf("got %+v, %v, want %s", got, err, want)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add("state = 's'\nfeed = ['unix:a']\n[instruments.a]\nmax_lag = 3\n[[ccsds]]\nswir.apid = 1")
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := loadText(t, text); err == nil && c.Check() != nil {
			t.Errorf("%+v was loaded", c)
		}
	})
}
