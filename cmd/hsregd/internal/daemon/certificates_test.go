package daemon

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
)

func TestLapsedCertificatesAreNamed(t *testing.T) {
	good, goodKey := identity(t)
	old, oldKey := identityBetween(t, -2*time.Hour, -time.Hour)
	early, earlyKey := identityBetween(t, time.Hour, 2*time.Hour)
	mixed, _ := identityBetween(t, -2*time.Hour, -time.Hour)
	first, err := os.ReadFile(mixed)
	check(t, err)
	second, err := os.ReadFile(good)
	check(t, err)
	check(t, os.WriteFile(mixed, append(first, second...), 0o600))
	for access, want := range map[config.Access]string{
		{}: "",
		{TLSCert: good, TLSKey: goodKey, TLSCA: mixed}: "",
		{TLSCert: old, TLSKey: oldKey, TLSCA: good}:    "expired at",
		{TLSCert: good, TLSKey: goodKey, TLSCA: old}:   old,
		{TLSCert: early, TLSKey: earlyKey}:             "not valid before",
	} {
		err := CheckCertificates(&config.Config{Access: access})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", access, err, want)
		}
	}
}

func TestACertificateThatExpiresRaisesAnAlarm(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.TLSCert, r.config.TLSKey = identity(t) })
	for _, later := range []time.Duration{0, 2 * time.Hour, 0} {
		r.watchCertificates(time.Now().Add(later))
		if got := r.alarmed(alarm.Certificate); got != (later > 0) {
			t.Errorf("after %v the alarm is %v", later, got)
		}
	}
}
