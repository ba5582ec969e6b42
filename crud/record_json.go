package crud

import (
	"github.com/satchel/satchel/crud/internal/jsonstream"
	"github.com/satchel/satchel/crud/internal/values"
)

// MarshalJSON implements [json.Marshaler].
func (r Record) MarshalJSON() ([]byte, error) { return r.appendJSON(nil), nil }

func (r Record) appendJSON(dst []byte) []byte { return r.streamJSON(dst, nil) }

// streamJSON is appendJSON for a buffer that a stream may empty on the way.
func (r Record) streamJSON(dst []byte, out *jsonstream.Stream) []byte {
	var keys keyWriter
	switch {
	case r.c == nil:
		return append(dst, "null"...)
	case r.presented == nil:
		dst = append(dst, '{')
		for i, f := range r.shape.fields {
			dst = out.AppendStored(append(keys.separate(dst), r.shape.keys[i]...), f, r.row[f.Position])
		}
	case r.presented[0] == '{':
		dst = append(dst, r.presented[:len(r.presented)-1]...)
		keys.begun = len(r.presented) > len("{}")
	default:
		return out.Drain(append(dst, r.presented...))
	}
	dst = r.streamRelated(dst, out, &keys)
	if r.shape.highlights != nil {
		dst = values.AppendString(keys.add(dst, "_match"), r.Match())
	}
	if r.shape.showVersion {
		dst = values.AppendString(keys.add(dst, "_etag"), string(r.Version()))
	}
	return out.Drain(append(dst, '}'))
}

func streamRecords(dst []byte, out *jsonstream.Stream, records []Record) []byte {
	return appendList(dst, records, func(r Record, dst []byte) []byte { return r.streamJSON(dst, out) })
}

func (r Record) streamRelated(dst []byte, out *jsonstream.Stream, keys *keyWriter) []byte {
	var cut []string
	for i, in := range r.shape.includes {
		dst = keys.add(dst, in.step.Name)
		switch {
		case in.step.Many():
			dst = streamRecords(dst, out, r.related[i].records)
		case len(r.related[i].records) == 0:
			dst = append(dst, "null"...)
		default:
			dst = r.related[i].records[0].streamJSON(dst, out)
		}
		if r.related[i].cut {
			cut = append(cut, in.step.Name)
		}
	}
	if cut != nil {
		dst = appendList(keys.add(dst, truncatedKey), cut, appendText)
	}
	return dst
}

// A keyWriter adds keys to an unfinished object, with commas between them.
type keyWriter struct{ begun bool }

func (k *keyWriter) separate(dst []byte) []byte {
	if k.begun {
		return append(dst, ',')
	}
	k.begun = true
	return dst
}

func (k *keyWriter) add(dst []byte, key string) []byte {
	return append(values.AppendString(k.separate(dst), key), ':')
}
