// Package gdal reads, through GDAL's programs, the formats that hsregd has no reader for. A raster is
// described when it is opened, and converted to plain values in a temporary file when it is first read.
package gdal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/hsregd/hsregd/stream/internal/scratch"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// ErrMissing says that a program of GDAL's is not on the path.
var ErrMissing = errors.New("install GDAL's programs to read it (on Debian and Ubuntu, the package gdal-bin)")

// ErrUnknown says that GDAL does not know a file's format.
var ErrUnknown = errors.New("GDAL does not know its format")

const (
	// maxOutput bounds what a program may print, in bytes, and maxMessages how much of its complaints is kept.
	maxOutput   = 64 << 20
	maxMessages = 64 << 10
	// describeTimeout bounds a program that reads no pixels. A file that names a pipe would hold it for ever.
	describeTimeout = 2 * time.Minute
)

// settings keep GDAL from the network, from running code in a file, and from passing over damage. On Linux
// the kernel refuses it sockets as well. The proxy is of no known kind, so that libcurl connects to nothing.
var settings = []string{
	"GDAL_HTTP_PROXY=off://off", "GDAL_HTTPS_PROXY=off://off", "http_proxy=off://off", "https_proxy=off://off",
	"all_proxy=off://off", "no_proxy=", "NO_PROXY=", "CPL_VSIL_CURL_ALLOWED_FILENAME=none", "PROJ_NETWORK=OFF",
	"GDAL_VRT_ENABLE_PYTHON=NO", "GDAL_ERROR_ON_LIBJPEG_WARNING=TRUE", "GTIFF_IGNORE_READ_ERRORS=NO",
	"GDAL_CACHEMAX=128", "GDAL_MAX_BAND_COUNT=1048576", "CPL_DEBUG=OFF", "HDF5_USE_FILE_LOCKING=FALSE",
}

// Confinement is the key, in a context, of a func() error that is called on the thread from which a program is started.
type Confinement struct{}

// bounded keeps the start of what is written to it.
type bounded struct {
	kept  bytes.Buffer
	limit int
}

func (b *bounded) Write(content []byte) (int, error) {
	b.kept.Write(content[:min(len(content), b.limit-b.kept.Len())])
	return len(content), nil
}

// output is what a program printed.
type output struct {
	result []byte
	// failures and warnings are GDAL's messages of those levels.
	failures, warnings []string
}

// run runs a program without a shell, in a folder, where no file may grow beyond a size. Every file among
// the arguments has an absolute path, so that none can be taken as an option.
func run(ctx context.Context, folder string, maxFileBytes int64, program string, args ...string) (*output, error) {
	path, err := exec.LookPath(program)
	if err != nil {
		return nil, ErrMissing
	}
	stdout, stderr := &bounded{limit: maxOutput}, &bounded{limit: maxMessages}
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Dir, cmd.WaitDelay = folder, time.Second
	cmd.Stdout, cmd.Stderr = stdout, stderr
	cmd.Env = append(append(os.Environ(), settings...), "CPL_TMPDIR="+folder, "TMPDIR="+folder)
	confine, _ := ctx.Value(Confinement{}).(func() error)
	err = runConfined(cmd, maxFileBytes, confine)
	out := &output{result: stdout.kept.Bytes()}
	out.addMessages(stderr.kept.String())
	switch {
	case ctx.Err() != nil:
		return nil, fmt.Errorf("%s was stopped: %w", program, context.Cause(ctx))
	case err != nil && strings.Contains(stderr.kept.String(), "not recognized as"):
		return nil, ErrUnknown
	case err != nil && out.failures != nil:
		return nil, fmt.Errorf("%s failed: %s", program, out.failures[0])
	case err != nil:
		return nil, fmt.Errorf("%s failed: %w %.300s", program, err, text.OneLine(stderr.kept.String()))
	case len(out.result) == maxOutput:
		return nil, fmt.Errorf("%s printed more than %d bytes", program, maxOutput)
	}
	return out, nil
}

var message = text.Pattern(`(?m)^(ERROR|Warning) \d+: (.*)`)

func (o *output) addMessages(stderr string) {
	for _, match := range message().FindAllStringSubmatch(stderr, -1) {
		line := fmt.Sprintf("%.400s", text.OneLine(match[2]))
		if match[1] == "ERROR" {
			o.failures = append(o.failures, line)
		} else {
			o.warnings = append(o.warnings, line)
		}
	}
}

// ask runs a program that only describes something.
func ask(ctx context.Context, program string, args ...string) (out *output, err error) {
	if _, err := exec.LookPath(program); err != nil {
		return nil, ErrMissing
	}
	folder, err := scratch.New()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	ctx, cancel := context.WithTimeoutCause(ctx, describeTimeout, fmt.Errorf("it gave no answer in %v", describeTimeout))
	defer cancel()
	return run(ctx, folder.Path, maxOutput, program, args...)
}
