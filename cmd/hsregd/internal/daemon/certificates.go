package daemon

import (
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
)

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
