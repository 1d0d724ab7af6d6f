package daemon

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/stream/wire"
)

// identity writes a self-signed certificate for the loopback address, and its key.
func identity(t *testing.T) (cert, key string) { return identityBetween(t, -time.Hour, time.Hour) }

// identityBetween is identity for a period that is counted from now.
func identityBetween(t *testing.T, from, to time.Duration) (cert, key string) {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{NotBefore: time.Now().Add(from), NotAfter: time.Now().Add(to), IPAddresses: []net.IP{{127, 0, 0, 1}}, IsCA: true, BasicConstraintsValid: true}
	template.Subject.CommonName = base64.StdEncoding.EncodeToString(public)
	write := func(kind string, der []byte, err error) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		check(t, errors.Join(err, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600)))
		return path
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	cert = write("CERTIFICATE", der, err)
	der, err = x509.MarshalPKCS8PrivateKey(private)
	return cert, write("PRIVATE KEY", der, err)
}

// Check opens no socket, so nothing here listens beyond loopback.
func TestOtherAddressesNeedProtection(t *testing.T) {
	cert, key := identity(t)
	for protection, change := range map[string]func(*config.Config){
		"":          func(*config.Config) {},
		"only TLS":  func(c *config.Config) { c.TLSCert, c.TLSKey = cert, key },
		"+token":    func(c *config.Config) { c.Token = "t" },
		"+mutual":   func(c *config.Config) { c.TLSCert, c.TLSKey, c.TLSCA = cert, key, cert },
		"+insecure": func(c *config.Config) { c.Insecure = true },
	} {
		for address, local := range map[string]bool{"127.0.0.1:1": true, "[::1]:1": true, "unix:s": true, ":1": false, "0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false} {
			feed, web := config.Default(), config.Default()
			feed.Feed, web.HTTP = append(feed.Feed, address), address
			for _, c := range []*config.Config{feed, web} {
				c.State = "unused"
				if change(c); (Check(c) == nil) != (local || strings.HasPrefix(protection, "+")) {
					t.Errorf("%s with %q: %v", address, protection, Check(c))
				}
			}
		}
	}
}

// exposed is a loopback socket that claims to be on every address.
type exposed struct{ net.Listener }

func (exposed) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero, Port: 1} }

func TestAReloadCannotUncoverASocket(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.Token = "t" })
	r.apis = append(r.apis, exposed{r.apis[0]})
	if r.config.Token = ""; r.reconfigure() == nil {
		t.Error("the token was dropped")
	}
	r.wantStatus(http.StatusUnauthorized, "GET", "/metrics")
}

func TestTheTokenGuardsFeedAndAPI(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.Token = "first-secret" })
	s := r.sender("lab/p", usual())
	for _, token := range []string{"", "first", "first-secret!"} {
		s.Hello.Token = token
		wantRefusal(t, send(s), wire.Unauthorized, "token")
		for _, path := range []string{"/", "/metrics", api.Prefix + "/status"} {
			r.wantStatus(http.StatusUnauthorized, "GET", path, "Authorization", "Bearer "+token)
		}
		r.wantStatus(http.StatusUnauthorized, "POST", api.Prefix+"/anything", "Authorization", "Bearer "+token)
	}
	r.wantStatus(http.StatusOK, "GET", "/readyz")
	r.wantStatus(http.StatusOK, "GET", "/metrics", "Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("me:first-secret")))

	r.config.Token, s.Hello.Token = "second-secret", "second-secret"
	check(t, errors.Join(r.reconfigure(), send(s)))
	r.wantStatus(http.StatusUnauthorized, "GET", "/metrics", "Authorization", "Bearer first-secret")
	r.wantStatus(http.StatusOK, "GET", "/metrics", "Authorization", "Bearer second-secret", "Host", "station.example")
	if strings.Contains(r.logged.String(), "secret") {
		t.Error("a token is in the log")
	}
}

func TestMutualTLSGuardsFeedAndAPI(t *testing.T) {
	var server, client, stranger config.Access
	for _, a := range []*config.Access{&server, &client, &stranger} {
		a.TLSCert, a.TLSKey = identity(t)
	}
	server.TLSCA, client.TLSCA, stranger.TLSCA = client.TLSCert, server.TLSCert, server.TLSCert
	distrustful := client
	distrustful.TLSCA = stranger.TLSCert
	r := newRig(t, func(r *rig) { r.config.Access = server })
	for says, a := range map[string]config.Access{
		"": client, "only TLS": {}, "certificate required": {TLSCA: server.TLSCert}, "tls: ": stranger, "unknown authority": distrustful,
	} {
		credentials, err := a.Client()
		check(t, err)
		s := r.sender("lab/p", usual())
		s.TLS, s.Patience = credentials.TLS, time.Hour
		if err := send(s); (err == nil) != (says == "") || err != nil && (!strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "gave up")) {
			t.Errorf("feed: got %v, want %q", err, says)
		}
		c := api.Dial(r.HTTPAddress(), "", credentials.TLS)
		if _, err := c.Status(t.Context()); (err == nil) != (says == "") {
			t.Errorf("API, where the feed gives %q: %v", says, err)
		}
		c.Close()
	}
	r.wantUndisturbed()
}

func TestOtherSitesCannotChangeOrRead(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.HTTPHosts = []string{"proxy.example"} })
	check(t, r.send("lab/p", usual()))
	reset := api.Prefix + "/calibrations/lab/reset"
	r.wantStatus(http.StatusForbidden, "POST", reset, "Sec-Fetch-Site", "cross-site")
	r.wantStatus(http.StatusForbidden, "POST", reset, "Sec-Fetch-Site", "same-site")
	r.wantStatus(http.StatusForbidden, "POST", reset, "Origin", "http://site.example")
	r.wantStatus(http.StatusForbidden, "POST", reset, "Origin", "http://site.example", "Host", "site.example", "Sec-Fetch-Site", "same-origin")
	r.wantStatus(http.StatusForbidden, "GET", "/metrics", "Host", "site.example:7471")
	r.wantUndisturbed()
	for _, host := range []string{"localhost:7471", "[::1]:7471", "Proxy.example"} {
		r.wantStatus(http.StatusOK, "GET", "/metrics", "Host", host)
	}
	r.wantStatus(http.StatusOK, "POST", reset, "Sec-Fetch-Site", "same-origin")
	if !strings.Contains(r.logged.String(), "calibration changed") {
		t.Error("the change was not logged")
	}
}

func dial(t *testing.T, address string) net.Conn {
	conn, err := net.Dial("tcp", address)
	check(t, err)
	check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// lastWords returns all that comes before the daemon closes a connection.
func lastWords(t *testing.T, conn net.Conn) string {
	words, err := io.ReadAll(conn)
	check(t, errors.Join(err, conn.Close()))
	return string(words)
}

func TestConnectionsAreCapped(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.MaxConnections, r.harness.greeting = 2, time.Hour })
	feeds, calls := []net.Conn{dial(t, r.FeedAddress()), dial(t, r.FeedAddress())}, []net.Conn{dial(t, r.HTTPAddress()), dial(t, r.HTTPAddress())}
	wantRefusal(t, r.send("lab/p", usual()), wire.Busy, "its 2 connections")
	if words := lastWords(t, dial(t, r.HTTPAddress())); words != "" {
		t.Errorf("a third HTTP connection got %q", words)
	}
	check(t, errors.Join(feeds[0].Close(), calls[0].Close(), calls[1].Close()))
	await(t, "room", func() bool { return r.connections.Load() == 1 })
	check(t, r.send("lab/p", usual()))
	await(t, "room for HTTP", func() bool {
		conn := dial(t, r.HTTPAddress())
		_, _ = io.WriteString(conn, "GET /healthz HTTP/1.0\r\n\r\n")
		words, _ := io.ReadAll(conn)
		return strings.HasSuffix(string(words), "ok\n")
	})
	check(t, feeds[1].Close())
}

func TestQuietAndGarbledConnectionsAreToldWhy(t *testing.T) {
	capture, err := os.ReadFile("../../../../testdata/released/v1.capture")
	check(t, err)
	// Each daemon has only one short timeout, so that no other can strike first on a busy machine.
	r := newRig(t, func(r *rig) { r.harness.greeting = time.Hour })
	curt := newRig(t, func(r *rig) { r.harness.greeting = 100 * time.Millisecond })
	restless := newRig(t, func(r *rig) { r.harness.greeting, r.config.IdleTimeout.Duration = time.Hour, 100*time.Millisecond })
	for _, c := range []struct{ address, words, says string }{
		{curt.FeedAddress(), "", "no hello came"},
		{curt.HTTPAddress(), "", ""},
		{restless.FeedAddress(), string(capture[:len(capture)-10]), "no frame came"},
		{r.FeedAddress(), strings.Repeat("rubbish ", 1<<17), "another protocol"},
	} {
		conn := dial(t, c.address)
		_, err := io.WriteString(conn, c.words)
		check(t, err)
		if words := lastWords(t, conn); !strings.Contains(words, c.says) {
			t.Errorf("got %q, want %q", words, c.says)
		}
	}
	conn := dial(t, r.FeedAddress())
	_, err = conn.Write(capture)
	if check(t, err); !strings.Contains(lastWords(t, conn), "\xa4done\xc3") || r.durable("lab/capture") != 2 {
		t.Error("the capture of version 1 was not taken")
	}
}

func TestOnlyADeadUnixSocketIsReplaced(t *testing.T) {
	dir := t.TempDir()
	live, err := listenAt("unix:" + dir + "/s")
	check(t, errors.Join(err, os.WriteFile(dir+"/file", nil, 0o666)))
	for _, name := range []string{"/s", "/file"} {
		if _, err := listenAt(dir + name); err == nil {
			t.Errorf("%s was replaced", name)
		}
	}
	live.(*net.UnixListener).SetUnlinkOnClose(false)
	check(t, live.Close())
	again, err := listenAt(dir + "/s")
	check(t, err)
	check(t, again.Close())
}
