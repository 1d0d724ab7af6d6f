package api

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/wire"
)

const (
	// maxAnswer bounds the JSON that a client reads for one call.
	maxAnswer = 256 << 20
	// callTimeout bounds a call that is no download.
	callTimeout = time.Minute
)

// Client calls the API. It may be used from any goroutine.
type Client struct {
	// name is what messages call the other end.
	name, base, token string
	http              http.Client
}

// Dial returns a client of the daemon at HOST:PORT, unix:PATH or a URL. The token may be empty, and secure
// nil for plain HTTP. It goes to that address only: through no proxy, and after no redirect.
func Dial(address, token string, secure *tls.Config) *Client {
	const timeout = 10 * time.Second
	dialer, base := net.Dialer{Timeout: timeout}, strings.TrimRight(address, "/")
	transport := &http.Transport{DialContext: dialer.DialContext, TLSClientConfig: secure, TLSHandshakeTimeout: timeout}
	if network, path, _ := wire.ParseAddress(address); network == "unix" {
		base = "localhost"
		transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, network, path)
		}
	}
	switch {
	case strings.Contains(base, "://"):
	case secure == nil:
		base = "http://" + base
	default:
		base = "https://" + base
	}
	return newClient(address, base, token, transport)
}

// Direct returns a client that calls a handler in this process, as for the store of a stopped daemon.
func Direct(h http.Handler) *Client {
	listener := make(pipes)
	go http.Serve(listener, h) //nolint:errcheck // Accept never fails
	return newClient("the store", "http://localhost", "", &http.Transport{DialContext: listener.dial})
}

// pipes is a listener whose connections stay within this process.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) { return <-p, nil }
func (p pipes) Close() error              { return nil }
func (p pipes) Addr() net.Addr            { return &net.UnixAddr{} }

func (p pipes) dial(context.Context, string, string) (net.Conn, error) {
	near, far := net.Pipe()
	p <- far
	return near, nil
}

func newClient(name, base, token string, transport http.RoundTripper) *Client {
	return &Client{name: name, base: base, token: token, http: http.Client{
		Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Close closes the connections that are kept for further calls.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// ErrUnreachable marks a call that no daemon answered.
var ErrUnreachable = errors.New("cannot reach the daemon")

// do makes a call, and hands the body of a good answer to read.
func (c *Client) do(ctx context.Context, method, path string, query url.Values, body []byte, read func(io.Reader) error) error {
	if len(query) > 0 {
		path += "?" + query.Encode()
	}
	request, err := http.NewRequestWithContext(ctx, method, c.base+path, bytes.NewReader(body))
	if err != nil {
		return fmt.Errorf("%q is not an address such as 127.0.0.1:7471", c.name)
	}
	if request.Header.Set("Content-Type", "application/json"); c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok && ctx.Err() != context.Canceled {
		return fmt.Errorf("%w at %s: %w", ErrUnreachable, c.name, failure.Err)
	} else if err != nil {
		return context.Cause(ctx)
	}
	defer response.Body.Close() //nolint:errcheck // it was only read
	if response.StatusCode == http.StatusOK {
		return read(response.Body)
	}
	failure := &Error{Status: response.StatusCode}
	text, _ := io.ReadAll(io.LimitReader(response.Body, 4096)) // the status says enough without it
	if json.Unmarshal(text, failure) != nil || failure.Message == "" {
		failure.Message = fmt.Sprintf("%s answered %s: %.200q", c.name, response.Status, bytes.TrimSpace(text))
	}
	return failure
}

// Download copies the answer of any path of the daemon.
func (c *Client) Download(ctx context.Context, path string, w io.Writer) error {
	return c.do(ctx, http.MethodGet, path, nil, nil, func(r io.Reader) error {
		_, err := io.Copy(w, r)
		return err
	})
}

func decode[T any](ctx context.Context, c *Client, method, path string, query url.Values, body []byte) (*T, error) {
	answer := new(T)
	return answer, c.do(ctx, method, Prefix+path, query, body, func(r io.Reader) error {
		if err := json.NewDecoder(io.LimitReader(r, maxAnswer)).Decode(answer); err != nil {
			return fmt.Errorf("%s did not answer as hsregd does: %w", c.name, err)
		}
		return nil
	})
}

// Ask makes a call whose answer is a T. The path is that after [Prefix], and the query has the call's parameters, as the
// OpenAPI description names them.
func Ask[T any](ctx context.Context, c *Client, method, path string, query url.Values, body []byte) (*T, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return decode[T](ctx, c, method, path, query, body)
}

// Get is [Ask] for a call that changes nothing.
func Get[T any](ctx context.Context, c *Client, path string, query url.Values) (*T, error) {
	return Ask[T](ctx, c, http.MethodGet, path, query, nil)
}

// PassPath returns a pass's path: that of its page, and under [Prefix] that of its calls.
func PassPath(id store.PassID) string {
	return "/passes/" + url.PathEscape(id.Instrument) + "/" + url.PathEscape(id.Name)
}

// CalibrationPath is [PassPath] for an instrument's calibrations.
func CalibrationPath(instrument string) string { return "/calibrations/" + url.PathEscape(instrument) }

// gather asks for a list page by page, and returns its first most entries, or all if most is zero. parts takes a page apart.
// It changes the query.
func gather[Page, Entry any](ctx context.Context, c *Client, path string, query url.Values, most int,
	parts func(*Page) (entries []Entry, damaged []string, next int),
) (all []Entry, allDamaged []string, err error) {
	for {
		page, err := Get[Page](ctx, c, path, query)
		if err != nil {
			return all, allDamaged, err
		}
		entries, damaged, next := parts(page)
		all, allDamaged = append(list(all), entries...), union(allDamaged, damaged)
		if most > 0 && len(all) >= most {
			return all[:most], allDamaged, nil
		}
		if next == 0 || strconv.Itoa(next) == query.Get("cursor") {
			return all, allDamaged, nil
		}
		query.Set("cursor", strconv.Itoa(next))
	}
}
