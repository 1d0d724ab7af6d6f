package daemon

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon/alarm"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream"
)

// exposition holds the metrics of one scrape. They are read from the daemon's own counts, which the status
// API shows too. It implements prometheus.Collector.
type exposition struct{ metrics []prometheus.Metric }

// Describe names nothing in advance, since the metrics depend on the instruments and links of the moment.
func (e *exposition) Describe(chan<- *prometheus.Desc) {}

func (e *exposition) Collect(metrics chan<- prometheus.Metric) {
	for _, m := range e.metrics {
		metrics <- m
	}
}

// add adds a gauge, or a counter if the name ends in _total. labels holds names and values in turn.
func add[T int | int64 | float32 | float64](e *exposition, name, help string, value T, labels ...string) {
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	pairs := prometheus.Labels{}
	for pair := range slices.Chunk(labels, 2) {
		pairs[pair[0]] = strings.ToValidUTF8(pair[1], "?") // a folder's name may be any bytes
	}
	series := prometheus.NewDesc("hsregd_"+name, help, nil, pairs)
	e.metrics = append(e.metrics, prometheus.MustNewConstMetric(series, kind, float64(value)))
}

func seconds(t time.Time) float64 { return float64(t.UnixMilli()) / 1e3 }

func (d *Daemon) serveMetrics(w http.ResponseWriter, r *http.Request) {
	e, status := new(exposition), d.api.Overview().Status
	d.addCounts(e)
	e.addStatus(&status)
	add(e, "feed_connections", "Connections to the feed sockets.", int(d.connections.Load()))
	if free, err := freeBytes(d.settings.Load().State); err == nil {
		add(e, "disk_free_bytes", "Room on the file system of the state.", free)
	}

	calibrations, _ := d.store.Calibrations("") // a database that fails must not take the alarms with it
	for i := range calibrations {
		if r := &calibrations[i]; r.Calibration.Known() {
			labels := []string{"instrument", r.Instrument, "geometry", r.Geometry.String()}
			add(e, "calibration_age_seconds", "Time since a tile last refined the calibration.", time.Since(time.Unix(0, r.Measured)).Seconds(), labels...)
			add(e, "calibration_version", "Version of the calibration.", r.Calibration.Version, labels...)
		}
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(e)
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError}).ServeHTTP(w, r)
}

// addCounts adds what the daemon's lock guards. The open passes count as far as they have come.
func (d *Daemon) addCounts(e *exposition) {
	d.mu.Lock()
	defer d.mu.Unlock()
	add(e, "storage_failures_total", "Times that the disk was found full or failing.", d.counts.storageFailures)
	for code, count := range d.counts.refusals {
		add(e, "refusals_total", "Connections that were refused or ended, by the code.", count, "code", code)
	}
	for name, ended := range d.counts.instruments {
		all := *ended
		for id, s := range d.sessions {
			if id.Instrument == name {
				all.addStats(new(s.pass.Stats()))
			}
		}
		e.addInstrument(name, &all)
	}
	for _, l := range d.links {
		if l.packets != nil {
			l.packets.addMetrics(e)
		}
	}
}

func (e *exposition) addStatus(s *api.Status) {
	add(e, "build_info", "The daemon's version.", 1, "version", s.Version)
	add(e, "start_time_seconds", "When the daemon started.", seconds(s.Started))
	add(e, "memory_reserved_bytes", "Memory that open passes hold.", s.MemoryBytes)
	add(e, "memory_budget_bytes", "Memory that all passes together may hold.", s.MemoryBudgetBytes)
	add(e, "open_passes", "Passes that are in a pipeline.", len(s.Open))
	for _, name := range slices.Concat(alarm.Names, api.StoredAlarms) {
		raised := lists.Where(len(s.Alarms), func(i int) bool { return s.Alarms[i].Name == name })
		add(e, "alarms", "Alarms that are raised now.", len(raised), "alarm", name)
	}
}

func (e *exposition) addInstrument(name string, c *instrumentCounts) {
	own := func(more ...string) []string { return append([]string{"instrument", name}, more...) }
	for d, s := range c.detectors {
		labels := own("detector", stream.Detector(d).String())
		add(e, "lines_total", "Lines taken.", s.Lines, labels...)
		add(e, "gaps_total", "Lines that never came, or came too late.", s.Gaps, labels...)
		add(e, "dropped_lines_total", "Lines of a sender that cannot wait, which found no room.", s.Dropped, labels...)
		add(e, "late_lines_total", "Lines that came after they had become gaps.", s.Late, labels...)
		add(e, "repeated_lines_total", "Lines that came again.", s.Repeats, labels...)
		add(e, "queue_depth_lines", "Lines in the rings.", s.Queued, labels...)
		add(e, "queue_capacity_lines", "Lines that the rings can hold.", s.Capacity, labels...)
		if !s.Last.IsZero() {
			add(e, "last_line_time_seconds", "When the latest line came.", seconds(s.Last), labels...)
		}
	}
	add(e, "durable_lines_total", "Lines of cubes made durable.", c.durable, own()...)
	add(e, "calibration_steps_total", "Changes of alignment that began a new version of the calibration.", c.steps, own()...)
	for i, result := range passResults {
		add(e, "passes_total", "Passes closed, by the result.", c.passes[i], own("result", result)...)
	}
	for i, grade := range grades {
		add(e, "pass_verdicts_total", "Passes completed, by their verdict.", c.verdicts[i], own("verdict", string(grade))...)
	}
	for verdict, tiles := range c.tiles {
		add(e, "tiles_total", "Tiles committed, by the source of their field.", tiles, own("verdict", calib.Verdict(verdict).String())...)
	}
	for i, stage := range stageNames {
		add(e, "stage_seconds_total", "Time spent in each stage. Stages overlap.", c.stages[i].Seconds(), own("stage", stage)...)
	}
	if c.tiles[calib.Measured] > 0 {
		add(e, "residual_pixels", "RMS distance of the latest measured field from the calibration.", c.quality.Residual, own()...)
		add(e, "measured_residual_pixels", "RMS distance of windows matched afresh from the latest measured field.", c.quality.Misfit, own()...)
		add(e, "standard_error_pixels", "Mean standard error of the latest measured field.", c.quality.Sigma, own()...)
	}
	e.metrics = append(e.metrics, c.latency)
}
