package daemon

import (
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/web"
	"github.com/hsregd/hsregd/store"
)

// maxBody is several times the calibration of the largest instrument.
const maxBody = 8 << 20

func (d *Daemon) newWebServer() *http.Server {
	options := api.Options{Store: d.store, State: d.settings.Load().State, Live: d, Changed: d.calibrationChanged}
	options.Control, options.Files = control{d}, d.shelf.Files.RLocker()
	options.Stopping = d.ctx.Done()
	d.api = api.New(options)
	private := http.NewServeMux()
	private.HandleFunc("GET /metrics", d.serveMetrics)
	private.Handle("/", web.New(options))

	all := http.NewServeMux()
	all.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		answer(w, d.healthy(), "a pipeline is stalled")
	})
	all.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		answer(w, d.Status().Ready, "no feeds are taken: the disk is full or failing, or the daemon is stopping")
	})
	all.Handle("/", d.guard(http.MaxBytesHandler(private, maxBody)))
	return &http.Server{
		Handler: all, MaxHeaderBytes: 16 << 10, ErrorLog: stdlog.New(webLog{d}, "", 0),
		ReadHeaderTimeout: d.harness.greeting, ReadTimeout: 3 * d.harness.greeting, IdleTimeout: time.Minute,
	}
}

func (d *Daemon) calibrationChanged(r *store.Revision) {
	d.log.Info().Str("instrument", r.Instrument).Stringer("geometry", r.Geometry).Str("cause", r.Cause).
		Int("version", r.Calibration.Version).Msg("calibration changed by request")
	d.reviewStore()
}

func answer(w http.ResponseWriter, ok bool, otherwise string) {
	if w.Header().Set("Cache-Control", "no-store"); ok {
		fmt.Fprintln(w, "ok")
	} else {
		http.Error(w, otherwise, http.StatusServiceUnavailable)
	}
}

// guard admits only clients with the token, and no changing call from another site's page.
func (d *Daemon) guard(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s := d.settings.Load()
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("X-Frame-Options", "DENY")
		switch {
		case !s.admits(tokenOf(r)):
			w.Header().Set("WWW-Authenticate", `Basic realm="hsregd: any user, and the token as password"`)
			api.Refuse(w, api.Failf(http.StatusUnauthorized, "the token is missing or wrong"))
		case !s.answersTo(r):
			api.Refuse(w, api.Failf(http.StatusForbidden, "the daemon does not answer to this host name: add it to http_hosts"))
		case origins.Check(r) != nil:
			api.Refuse(w, api.Failf(http.StatusForbidden, "a changing call cannot come from another site's page"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// tokenOf returns a request's bearer token, or the password that a browser has asked its user for.
func tokenOf(r *http.Request) string {
	if _, password, ok := r.BasicAuth(); ok {
		return password
	}
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}

// answersTo reports whether a request names a host that is the daemon's. Without this, a site could point
// its own name at the daemon's address, and its pages would no longer count as another site's.
func (s *settings) answersTo(r *http.Request) bool {
	host, _, err := net.SplitHostPort(r.Host)
	if err != nil {
		host = strings.Trim(r.Host, "[]")
	}
	_, notAddress := netip.ParseAddr(host)
	local, _ := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	return s.credentials.Protect() || notAddress == nil || local != nil && local.Network() == "unix" ||
		slices.ContainsFunc(append([]string{"localhost"}, s.HTTPHosts...), func(name string) bool { return strings.EqualFold(name, host) })
}

// webLog passes on the HTTP server's own complaints, such as a failed handshake.
type webLog struct{ d *Daemon }

func (l webLog) Write(line []byte) (int, error) {
	l.d.log.Warn().Str("detail", strings.TrimSpace(string(line))).Msg("HTTP connection failed")
	return len(line), nil
}

func (d *Daemon) serveWeb(socket net.Listener) {
	if err := d.web.Serve(&webSocket{Listener: socket, d: d}); d.ctx.Err() == nil {
		d.log.Error().Err(err).Msg("HTTP is no longer served")
	}
}

// webSocket caps the number of connections, and gives each the TLS that is configured when it comes.
type webSocket struct {
	net.Listener
	d    *Daemon
	open atomic.Int32
}

func (l *webSocket) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if s := l.d.settings.Load(); int(l.open.Load()) < s.MaxConnections {
			l.open.Add(1)
			return s.secure(&webConn{conn, sync.OnceFunc(func() { l.open.Add(-1) })}), nil
		}
		_ = conn.Close()
	}
}

// webConn has a timeout for each write, so that a download may take any time while it moves.
type webConn struct {
	net.Conn
	release func()
}

func (c *webConn) Write(p []byte) (int, error) {
	_ = c.SetWriteDeadline(time.Now().Add(writeTimeout)) // Write reports a closed connection
	return c.Conn.Write(p)
}

func (c *webConn) Close() error {
	c.release()
	return c.Conn.Close()
}
