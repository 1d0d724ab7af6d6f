package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/pflag"
)

// Load returns the checked settings: those of the flags that were given, over the environment's, over
// those of a file, unless path is empty, over the defaults.
func Load(path string, given *pflag.FlagSet) (*Config, error) {
	c := Default()
	// systemd lists here the folders that it has made for the service.
	c.State, _, _ = strings.Cut(os.Getenv("STATE_DIRECTORY"), ":")
	if path != "" {
		if err := c.read(path); err != nil {
			return nil, err
		}
	}
	if c.Token = os.Getenv(TokenVariable); c.Token != "" {
		c.TokenFile = ""
	}
	if err := override(c.Flags(), given); err != nil {
		return nil, err
	}
	for name, p := range c.Instruments {
		if err := override(p.flags(), given); err != nil {
			return nil, err
		}
		c.Instruments[name] = p
	}
	return c, c.Check()
}

func (c *Config) read(path string) error {
	text, err := readText(path)
	if err != nil {
		return err
	}
	if err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(c); err != nil {
		return explain(path, text, err)
	}
	// An instrument's section has only what differs from the top of the file.
	var file struct{ Instruments map[string]map[string]any }
	var top map[string]any
	if err := errors.Join(toml.Unmarshal(text, &file), toml.Unmarshal(text, &top)); err != nil {
		return explain(path, text, err)
	}
	err = checkChoices(path, top)
	for name, section := range file.Instruments {
		p := c.Processing
		own, problem := toml.Marshal(section)
		err = errors.Join(err, problem, toml.Unmarshal(own, &p), checkChoices(path, section))
		p.resolve(filepath.Dir(path))
		c.Instruments[name] = p
	}
	c.resolve(filepath.Dir(path))
	paths := []*string{&c.State, &c.TokenFile, &c.TLSCert, &c.TLSKey, &c.TLSCA, &c.CredsFile, &c.CA, &c.Cert, &c.Key}
	for i := range c.Watch {
		paths = append(paths, &c.Watch[i].Folder)
	}
	for i := range c.CCSDS {
		paths = append(paths, &c.CCSDS[i].Folder)
	}
	takeFrom(filepath.Dir(path), paths...)
	return err
}

// takeFrom makes the names that are relative start from a folder.
func takeFrom(folder string, names ...*string) {
	for _, name := range names {
		if *name != "" && !filepath.IsAbs(*name) {
			*name = filepath.Join(folder, *name)
		}
	}
}

// checkChoices refuses a number in place of a named choice, which the decoder takes for its place in the list.
func checkChoices(path string, section map[string]any) (err error) {
	for key, value := range section {
		_, number := value.(int64)
		if t, _ := find([]string{strings.ToLower(key)}); number && t != nil && t.Kind() == reflect.Uint8 {
			err = errors.Join(err, fmt.Errorf("%s: %s: this must be %s", path, key, describe(t)))
		}
	}
	return err
}

// explain words an error of the decoder for the user.
func explain(path string, text []byte, err error) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		var problems []error
		for _, e := range unknown.Errors {
			line, _ := e.Position()
			_, advice := find(e.Key())
			problems = append(problems, fmt.Errorf("%s:%d: unknown key %q%s", path, line, strings.Join(e.Key(), "."), advice))
		}
		return errors.Join(problems...)
	}
	bad, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return fmt.Errorf("%s: %w", path, err)
	}
	line, column := bad.Position()
	problem := cmp.Or(nameCharacter(text, line, column), strings.TrimPrefix(bad.Error(), "toml: "))
	if key := bad.Key(); len(key) > 0 {
		if t, _ := find(key); t != nil && strings.HasPrefix(problem, "cannot ") {
			problem = "this must be " + describe(t)
		}
		problem = strings.Join(key, ".") + ": " + problem
	}
	return fmt.Errorf("%s:%d: %s", path, line, problem)
}

// kinds says what a key of each kind takes, unless that is a whole number.
var kinds = map[reflect.Kind]string{
	reflect.String: "a text in quotes", reflect.Bool: "true or false", reflect.Float64: "a number",
	reflect.Slice: "a list", reflect.Map: "a section", reflect.Struct: "a section",
}

func describe(t reflect.Type) string {
	if _, text := reflect.PointerTo(t).MethodByName("UnmarshalText"); text {
		return kinds[reflect.String]
	}
	return cmp.Or(kinds[t.Kind()], "a whole number")
}
