package api

import (
	"errors"
	"io"
	"net/http"
	"sync"
)

// direct is a transport that calls a handler, and streams its answer through a pipe.
type direct struct{ http.Handler }

// pipedAnswer is the handler's end of that pipe. started is closed once the status is known, so that the caller can read
// a download while it is written.
type pipedAnswer struct {
	*io.PipeWriter
	response *http.Response
	once     sync.Once
	started  chan struct{}
}

func (a *pipedAnswer) Header() http.Header { return a.response.Header }

func (a *pipedAnswer) WriteHeader(status int) {
	a.once.Do(func() {
		a.response.StatusCode, a.response.Status = status, http.StatusText(status)
		close(a.started)
	})
}

func (a *pipedAnswer) Write(part []byte) (int, error) {
	a.WriteHeader(http.StatusOK)
	return a.PipeWriter.Write(part)
}

func (d direct) RoundTrip(request *http.Request) (*http.Response, error) {
	r, w := io.Pipe()
	answer := &pipedAnswer{PipeWriter: w, response: &http.Response{Header: http.Header{}, Body: r}, started: make(chan struct{})}
	go func() {
		defer func() {
			var broken error
			cause := recover()
			if err, _ := cause.(error); errors.Is(err, http.ErrAbortHandler) {
				broken = errors.New("the answer broke off")
			} else if cause != nil {
				panic(cause)
			}
			answer.WriteHeader(http.StatusOK)
			w.CloseWithError(broken)
		}()
		d.ServeHTTP(answer, request.Clone(request.Context()))
	}()
	<-answer.started
	return answer.response, nil
}
