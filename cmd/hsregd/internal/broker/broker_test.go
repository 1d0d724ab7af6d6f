package broker_test

import (
	"strings"
	"testing"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker/brokertest"
)

func TestCredentialsAndTLS(t *testing.T) {
	cert, key := brokertest.Certificate(t)
	stranger, _ := brokertest.Certificate(t)
	secure := brokertest.Start(t, "--user", "station", "--pass", "secret", "--tlsverify", "--tlscert", cert, "--tlskey", key, "--tlscacert", cert)
	plain := brokertest.Start(t, "--auth", "secret")
	as := func(s *brokertest.Server, who string) string { return strings.Replace(s.URL, "//", "//"+who+"@", 1) }
	for name, c := range map[string]struct {
		options  broker.Options
		admitted bool
	}{
		"all":              {broker.Options{URL: as(secure, "station:secret"), CA: cert, Cert: cert, Key: key}, true},
		"wrong password":   {broker.Options{URL: as(secure, "station:secret2"), CA: cert, Cert: cert, Key: key}, false},
		"no certificate":   {broker.Options{URL: as(secure, "station:secret"), CA: cert}, false},
		"other authority":  {broker.Options{URL: as(secure, "station:secret"), CA: stranger, Cert: cert, Key: key}, false},
		"token":            {broker.Options{URL: as(plain, "secret")}, true},
		"no token":         {broker.Options{URL: plain.URL}, false},
		"server lacks TLS": {broker.Options{URL: as(plain, "secret"), CA: cert}, false},
	} {
		conn, err := c.options.Connect("test")
		if (err == nil) != c.admitted || err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", name, err)
		}
		if err == nil {
			conn.Close()
		}
	}
}

func TestCheckNamesTheMistakeAndNoPassword(t *testing.T) {
	const server = "nats://a:secret@127.0.0.1:1"
	for want, options := range map[string]broker.Options{
		"must be a URL": {URL: "a:secret@%"},
		"such as nats:": {CA: "ca.pem"},
		"go together":   {URL: server, Cert: "cert.pem"},
		"absent.creds":  {URL: server, CredsFile: "absent.creds"},
		"absent.pem":    {URL: server, CA: "absent.pem"},
	} {
		err := options.Check()
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
