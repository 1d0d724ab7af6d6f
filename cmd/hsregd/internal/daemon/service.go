package daemon

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
)

// Serve runs the daemon as a service until ctx ends, and then closes it. It reloads what load returns for
// each signal on hangups. Under systemd it reports each change of state, and feeds the watchdog while no
// pipeline is stalled.
func (d *Daemon) Serve(ctx context.Context, hangups <-chan os.Signal, load func() (*config.Config, error)) error {
	var watchdog <-chan time.Time
	if timeout, err := systemd.SdWatchdogEnabled(false); err != nil {
		d.log.Warn().Err(err).Msg("the watchdog cannot be fed")
	} else if timeout > 0 {
		watchdog = time.Tick(min(timeout/4, 5*time.Second))
	}
	certificates := time.Tick(certificatePeriod)
	d.watchCertificates(time.Now())
	d.notify(systemd.SdNotifyReady + d.summary())
	for {
		select {
		case now := <-certificates:
			d.watchCertificates(now)
		case <-watchdog:
			if d.healthy() {
				d.notify(systemd.SdNotifyWatchdog + d.summary())
			}
		case <-hangups:
			d.notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
			_ = d.Reload(load) // it logs the error, and raises an alarm
			d.watchCertificates(time.Now())
			d.notify(systemd.SdNotifyReady + d.summary())
		case <-ctx.Done():
			d.notify(systemd.SdNotifyStopping)
			d.log.Info().Msg("stopping")
			err := d.Close()
			d.log.Info().Msg("stopped")
			return err
		}
	}
}

// summary returns the line that `systemctl status` shows.
func (d *Daemon) summary() string {
	s := d.Status()
	text := fmt.Sprintf("\nSTATUS=open passes: %d; memory: %d of %d MiB", len(s.Open), mib(s.MemoryBytes), mib(s.MemoryBudgetBytes))
	for _, alarm := range s.Alarms {
		if word := "; ALARM: " + alarm.Name; !strings.Contains(text, word) {
			text += word
		}
	}
	return text
}

func (d *Daemon) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		d.log.Warn().Err(err).Msg("systemd cannot be notified")
	}
}

// certificatePeriod is how often a running daemon looks at its certificates' dates.
const certificatePeriod = time.Minute

// CheckCertificates reports the certificates of a configuration that have expired or are not yet valid. They
// keep no daemon from starting, since Unix sockets and packet links work without them.
func CheckCertificates(c *config.Config) error {
	credentials, err := c.Server()
	if err != nil {
		return err
	}
	return credentials.Lapsed(time.Now())
}

// watchCertificates raises or clears the alarm, and logs either once.
func (d *Daemon) watchCertificates(now time.Time) {
	d.alarms.certificate.Set(d.settings.Load().credentials.Lapsed(now))
}
