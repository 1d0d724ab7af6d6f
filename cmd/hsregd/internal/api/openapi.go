package api

import (
	"cmp"
	"encoding"
	"path"
	"reflect"
	"strings"
	"time"

	"github.com/hsregd/hsregd/calib"
)

// The parts of OpenAPI 3.0 that the description uses.
type (
	document struct {
		OpenAPI    string                           `json:"openapi"`
		Info       map[string]string                `json:"info"`
		Paths      map[string]map[string]*operation `json:"paths"`
		Security   []map[string][]string            `json:"security"`
		Components struct {
			Schemas         map[string]*schema           `json:"schemas"`
			SecuritySchemes map[string]map[string]string `json:"securitySchemes"`
		} `json:"components"`
	}
	operation struct {
		ID         string             `json:"operationId"`
		Summary    string             `json:"summary"`
		Parameters []argument         `json:"parameters,omitempty"`
		Body       *message           `json:"requestBody,omitempty"`
		Responses  map[string]message `json:"responses"`
	}
	argument struct {
		Name        string  `json:"name"`
		In          string  `json:"in"`
		Description string  `json:"description,omitempty"`
		Required    bool    `json:"required,omitempty"`
		Schema      *schema `json:"schema"`
	}
	message struct {
		Description string                        `json:"description"`
		Required    bool                          `json:"required,omitempty"`
		Content     map[string]map[string]*schema `json:"content"`
	}
	schema struct {
		Ref        string             `json:"$ref,omitempty"`
		Type       string             `json:"type,omitempty"`
		Format     string             `json:"format,omitempty"`
		Nullable   bool               `json:"nullable,omitempty"`
		Enum       []string           `json:"enum,omitempty"`
		Minimum    *int               `json:"minimum,omitempty"`
		Maximum    *int               `json:"maximum,omitempty"`
		Items      *schema            `json:"items,omitempty"`
		MinItems   int                `json:"minItems,omitempty"`
		MaxItems   int                `json:"maxItems,omitempty"`
		Properties map[string]*schema `json:"properties,omitempty"`
		Required   []string           `json:"required,omitempty"`
	}
)

// describe makes the OpenAPI description from the routes and their Go types.
func describe() *document {
	d := &document{
		OpenAPI: "3.0.3", Paths: map[string]map[string]*operation{}, Security: []map[string][]string{{}, {"token": {}}},
		Info: map[string]string{
			"title": "hsregd", "version": path.Base(Prefix),
			"description": "Fields and calibrations. Distances are in pixels of the fixed detector; lines and samples count from 0.",
		},
	}
	d.Components.Schemas = map[string]*schema{}
	d.Components.SecuritySchemes = map[string]map[string]string{"token": {"type": "http", "scheme": "bearer"}}
	for _, r := range routes() {
		if d.Paths[Prefix+r.path] == nil {
			d.Paths[Prefix+r.path] = map[string]*operation{}
		}
		d.Paths[Prefix+r.path][strings.ToLower(r.method)] = d.operation(&r)
	}
	return d
}

func (d *document) operation(r *route) *operation {
	content := func(t reflect.Type) map[string]map[string]*schema {
		return map[string]map[string]*schema{"application/json": {"schema": d.schema(t)}}
	}
	op := &operation{ID: r.name, Summary: r.summary}
	for part := range strings.SplitSeq(r.path, "/") {
		if name := strings.Trim(part, "{}"); name != part {
			op.Parameters = append(op.Parameters, argument{Name: name, In: "path", Required: true, Schema: &schema{Type: "string"}})
		}
	}
	for _, p := range r.parameters {
		s := &schema{Type: string(p.kind), Enum: p.choices}
		switch p.kind {
		case count:
			s.Minimum, s.Maximum = new(p.least), new(p.limit())
		case instant:
			s.Type, s.Format = "string", string(instant)
		}
		op.Parameters = append(op.Parameters, argument{p.name, "query", p.about, p.required, s})
	}
	switch r.body {
	case nil:
	case reflect.TypeFor[Import]():
		op.Body = &message{Description: "What getCalibration gives will do.", Required: true, Content: content(r.body)}
	default:
		op.Body = &message{Description: "It may be left out.", Content: content(r.body)}
	}
	answer := message{Description: r.summary, Content: map[string]map[string]*schema{}}
	if r.answer != nil {
		answer.Content = content(r.answer)
	}
	for _, media := range r.media {
		answer.Content[media] = map[string]*schema{}
		if r.item != nil {
			answer.Content[media]["x-item"] = d.schema(r.item)
		}
	}
	op.Responses = map[string]message{"200": answer, "default": {Description: "A failure", Content: content(reflect.TypeFor[Error]())}}
	return op
}

// schema describes what encoding/json makes of a type.
func (d *document) schema(t reflect.Type) *schema {
	switch {
	case t == reflect.TypeFor[time.Time]():
		return &schema{Type: "string", Format: string(instant)}
	case t == reflect.TypeFor[calib.Verdict]():
		return &schema{Type: "string", Enum: []string{calib.Unknown.String(), calib.Calibrated.String(), calib.Measured.String()}}
	case t == reflect.TypeFor[[]byte]():
		return &schema{Type: "string", Format: "byte"}
	case t.Kind() != reflect.Pointer && t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return &schema{Type: "string"}
	}
	switch t.Kind() {
	case reflect.Pointer:
		return d.schema(t.Elem()) // nil ones are left out
	case reflect.Array:
		return &schema{Type: "array", Items: d.schema(t.Elem()), MinItems: t.Len(), MaxItems: t.Len()}
	case reflect.Slice:
		return &schema{Type: "array", Items: d.schema(t.Elem()), Nullable: foreign(t.Elem())}
	case reflect.Struct:
		name := t.Name()
		if t == reflect.TypeFor[calib.Calibration]() {
			name = "Model"
		}
		if d.Components.Schemas[name] == nil {
			d.Components.Schemas[name] = &schema{Type: "object", Properties: map[string]*schema{}}
			d.addFields(d.Components.Schemas[name], t)
		}
		return &schema{Ref: "#/components/schemas/" + name}
	}
	return &schema{Type: cmp.Or(plainTypes[t.Kind()], "integer")}
}

// plainTypes names the kinds that need no more description.
var plainTypes = map[reflect.Kind]string{reflect.Bool: "boolean", reflect.String: "string", reflect.Float32: "number", reflect.Float64: "number", reflect.Map: "object"}

// foreign reports whether a type is package calib's, whose empty lists may be null.
func foreign(t reflect.Type) bool { return t.PkgPath() == reflect.TypeFor[calib.Tile]().PkgPath() }

func (d *document) addFields(s *schema, t reflect.Type) {
	for f := range t.Fields() {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		switch {
		case name == "-" || !f.IsExported():
		case f.Anonymous && name == "":
			d.addFields(s, f.Type)
		default:
			name = cmp.Or(name, f.Name)
			s.Properties[name] = d.schema(f.Type)
			if f.Type.Kind() == reflect.Slice && foreign(t) {
				s.Properties[name].Nullable = true
			}
			if options == "" {
				s.Required = append(s.Required, name)
			}
		}
	}
}
