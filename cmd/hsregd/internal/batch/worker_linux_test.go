package batch

import (
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker/brokertest"
)

// The job's settings are a pipe, so a worker stays in the job until the test closes that.
func TestWorkersThatStopInGoodOrderCostAJobNoTry(t *testing.T) {
	t.Parallel()
	server, j := brokertest.Start(t), finishedJob(t)
	must(t, os.Remove(j.lessonPath()))
	must(t, syscall.Mkfifo(j.Out.settings(), 0o666))
	q := openQueue(t, server)
	answers, err := q.js.Conn().SubscribeSync("$JS.ACK." + streamName + ".>")
	must(t, err)
	await := func(answer string) {
		for {
			m, err := answers.NextMsg(5 * time.Minute)
			must(t, err)
			if string(m.Data) == answer {
				return
			}
		}
	}
	wait := submit(t, q, j)
	for range maxFailures + 1 {
		stop := startWorker(t, server)
		pipe, err := os.OpenFile(j.Out.settings(), os.O_WRONLY, 0)
		must(t, err)
		await("+WPI") // the report of progress that keeps a long job with its worker
		stop()
		must(t, pipe.Close())
		await("+ACK")
	}
	must(t, os.WriteFile(j.lessonPath(), nil, 0o666))
	startWorker(t, server)
	must(t, wait()[0])
}
