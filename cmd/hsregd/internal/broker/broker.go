// Package broker connects to a NATS server, with the credentials and the TLS that the user has named.
package broker

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/internal/lists"
)

// Options says where the server is and how to be admitted. Its tags are keys of the daemon's configuration.
type Options struct {
	// URL may list the servers of a cluster, with commas. Each may hold USER:PASSWORD@ or TOKEN@.
	URL string `toml:"nats"`
	// CredsFile holds a user's JWT and seed, as nsc writes them.
	CredsFile string `toml:"nats_creds"`
	// Cert and Key are the client's own. CA has the authorities that vouch for the server.
	Cert string `toml:"nats_cert"`
	Key  string `toml:"nats_key"`
	CA   string `toml:"nats_ca"`
}

// AddFlags adds --nats, with the given usage, and the flags of its credentials.
func (o *Options) AddFlags(f *pflag.FlagSet, usage string) {
	f.StringVar(&o.URL, "nats", o.URL, usage)
	f.StringVar(&o.CredsFile, "nats-creds", o.CredsFile, "log in to NATS with the credentials `FILE`")
	f.StringVar(&o.CA, "nats-ca", o.CA, "speak TLS to NATS, and trust the authorities in `FILE`")
	f.StringVar(&o.Cert, "nats-cert", o.Cert, "speak TLS to NATS, and show the certificate in `FILE`")
	f.StringVar(&o.Key, "nats-key", o.Key, "`FILE` with that certificate's key")
}

// servers parses the list of servers. Its errors never repeat a URL, which may hold a password.
func (o *Options) servers() ([]*url.URL, error) {
	return lists.TryMap(strings.Split(o.URL, ","), func(text string) (*url.URL, error) {
		server, err := url.Parse(strings.TrimSpace(text))
		if err != nil || server.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, server.Scheme) {
			return nil, errors.New("nats must be a URL such as nats://127.0.0.1:4222 or tls://HOST:4222")
		}
		return server, nil
	})
}

// Address returns the servers without their passwords and tokens, for logs and messages.
func (o *Options) Address() string {
	servers, _ := o.servers() // Check reports a bad URL
	names := lists.Map(servers, func(server *url.URL) string { return server.Scheme + "://" + server.Host })
	return strings.Join(names, ",")
}

// Check reports what is wrong with the options or their files, without connecting. The zero value passes.
func (o *Options) Check() error {
	if *o == (Options{}) {
		return nil
	}
	_, err := o.settings()
	return err
}

func (o *Options) settings(more ...nats.Option) (*nats.Options, error) {
	servers, err := o.servers()
	if err != nil {
		return nil, err
	}
	if (o.Cert == "") != (o.Key == "") {
		return nil, errors.New("nats_cert and nats_key go together")
	}
	options := []nats.Option{
		nats.MaxReconnects(-1), nats.ReconnectWait(500 * time.Millisecond), nats.PingInterval(20 * time.Second),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // the default prints to standard error
	}
	if o.CredsFile != "" {
		_, err := os.Stat(o.CredsFile)
		if err != nil {
			return nil, err
		}
		options = append(options, nats.UserCredentials(o.CredsFile))
	}
	if o.CA != "" {
		options = append(options, nats.RootCAs(o.CA))
	}
	if o.Cert != "" {
		options = append(options, nats.ClientCert(o.Cert, o.Key))
	}
	settings := nats.GetDefaultOptions()
	settings.Servers = lists.Map(servers, (*url.URL).String)
	return &settings, lists.Each(append(options, more...), func(option nats.Option) error { return option(&settings) })
}

// Connect returns a connection that the server lists under the given name. It fails if no server admits it
// now, and afterwards reconnects for ever. The options in more are applied last.
func (o *Options) Connect(name string, more ...nats.Option) (*nats.Conn, error) {
	settings, err := o.settings(more...)
	if err != nil {
		return nil, err
	}
	settings.Name = name
	conn, err := settings.Connect()
	if err != nil {
		return nil, fmt.Errorf("cannot connect to %s: %w", o.Address(), err)
	}
	return conn, nil
}
