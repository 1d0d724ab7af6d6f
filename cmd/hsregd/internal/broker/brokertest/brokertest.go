// Package brokertest runs the real nats-server on loopback, for tests.
package brokertest

import (
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// Server is a nats-server with JetStream. Its streams and its port outlast a restart.
type Server struct {
	// URL has no credentials.
	URL string

	t                  testing.TB
	program, dir, port string
	arguments          []string
	process            *exec.Cmd
}

// Start starts a server that is killed when the test ends. The arguments are further ones of nats-server.
//
// The program is the one that HSREGD_NATS_SERVER names, as `make test` does, or else the one on the path.
// Without it the test is skipped, or fails if HSREGD_INTEROP is 1.
func Start(t testing.TB, arguments ...string) *Server {
	t.Helper()
	program, err := exec.LookPath(cmp.Or(os.Getenv("HSREGD_NATS_SERVER"), "nats-server"))
	if err != nil && os.Getenv("HSREGD_INTEROP") == "1" {
		t.Fatalf("%v; 'make tools' builds it", err)
	} else if err != nil {
		t.Skipf("%v; 'make tools' builds it", err)
	}
	const anyPort = "-1"
	s := &Server{t: t, program: program, dir: t.TempDir(), port: anyPort, arguments: arguments}
	t.Cleanup(s.Kill)
	s.Restart()
	return s
}

// Kill ends the server at once, if it is running.
func (s *Server) Kill() {
	if s.process != nil {
		_ = s.process.Process.Kill() // it may have ended by itself
		_ = s.process.Wait()
		s.process = nil
	}
}

// Restart kills the server if it is running, starts it, and returns once it listens.
func (s *Server) Restart() {
	s.t.Helper()
	s.Kill()
	log := filepath.Join(s.dir, "log")
	arguments := []string{"--addr", "127.0.0.1", "--port", s.port, "--jetstream", "--store_dir", s.dir, "--ports_file_dir", s.dir, "--log", log}
	process := exec.Command(s.program, append(arguments, s.arguments...)...)
	err := process.Start()
	if err != nil {
		s.t.Fatal(err)
	}
	s.process = process
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		address := s.announced()
		if address != nil {
			s.port = address.Port()
			s.URL = "nats://" + address.Host
			return
		}
	}
	text, _ := os.ReadFile(log) // there may be none
	s.t.Fatalf("nats-server did not start:\n%s", text)
}

// announced returns the address that the server writes to a file once it listens, or nil.
func (s *Server) announced() *url.URL {
	name := fmt.Sprintf("%s_%d.ports", filepath.Base(s.program), s.process.Process.Pid)
	text, err := os.ReadFile(filepath.Join(s.dir, name))
	var ports struct{ Nats []string }
	if err != nil || json.Unmarshal(text, &ports) != nil || len(ports.Nats) == 0 {
		return nil
	}
	address, _ := url.Parse(ports.Nats[0]) // nil if it is none
	return address
}

// Certificate writes a self-signed certificate for 127.0.0.1 and its key, and returns the files' names. It can
// be the server's, a client's and their authority.
func Certificate(t testing.TB) (cert, key string) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
	}
	template.Subject.CommonName = "test"
	certBytes, certErr := x509.CreateCertificate(rand.Reader, template, template, public, private)
	keyBytes, keyErr := x509.MarshalPKCS8PrivateKey(private)
	dir := t.TempDir()
	cert, key = filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	err = errors.Join(certErr, keyErr,
		os.WriteFile(cert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certBytes}), 0o600),
		os.WriteFile(key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyBytes}), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	return cert, key
}
