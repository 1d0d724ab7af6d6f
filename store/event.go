package store

//go:generate msgp -tests=false -io=false -file=event.go -o=event_gen.go

// Event is something that has happened. One of Finished, Deleted, Calibration and Alarm is set, except
// in the event by which [Salvage] says that earlier ones may be lost.
type Event struct {
	// ID is the clock's time in microseconds, or else one more than Previous. So IDs rise, and none is used
	// again after a backup has been restored.
	ID uint64 `msg:"id"`
	// Previous is the ID of the event before, or zero. By it a reader knows that it has missed none.
	Previous uint64 `msg:"previous"`
	Time     int64  `msg:"time"`

	Finished *Pass `msg:"finished"`
	Deleted  *Pass `msg:"deleted"`
	// Calibration has, of the model, only the version, the count of tiles, the pin and the slit.
	Calibration *Revision `msg:"calibration"`
	Alarm       *Alarm    `msg:"alarm"`
}

// Alarm is the beginning or the end of something that is wrong.
type Alarm struct {
	Name       string `msg:"name"`
	Instrument string `msg:"instrument"`
	Detail     string `msg:"detail"`
	Since      int64  `msg:"since"`
	Cleared    bool   `msg:"cleared"`
}
