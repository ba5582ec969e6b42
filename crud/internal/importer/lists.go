package importer

import (
	"context"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/labeltext"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/internal/i18n"
)

// keysOf returns as JSON the keys that a list names. It is JSON itself, or has
// semicolons or else commas between its members.
func (l *labelIndex) keysOf(ctx context.Context, list string) (string, *cellError, error) {
	if strings.HasPrefix(list, "[") {
		return list, nil, nil
	}
	keys, fault, err := l.keysAmong(ctx, list, nil)
	return string(values.AppendStrings(nil, keys)), fault, err
}

// keysAmong returns the keys that a list of labels names. The records that are linked
// already come before all others, so that a label which two share still names them.
func (l *labelIndex) keysAmong(ctx context.Context, list string, linked []labelled) (keys []string, fault *cellError, err error) {
	linked = slices.Clone(linked)
	for _, name := range l.membersOf(list) {
		at := slices.IndexFunc(linked, func(r labelled) bool { return l.isNamed(r, strings.TrimSpace(name)) })
		if at >= 0 {
			keys = append(keys, linked[at].key)
			linked = slices.Delete(linked, at, at+1)
			continue
		}
		key, fault, err := l.keyOf(ctx, name, true)
		if fault != nil {
			fault.message = i18n.T(ctx, "importer.list_member", i18n.Text("member", quote(name)), i18n.Text("problem", fault.message))
		}
		if fault != nil || err != nil {
			return nil, fault, err
		}
		keys = append(keys, key)
	}
	return keys, nil, nil
}

func (l *labelIndex) membersOf(list string) []string {
	names := labeltext.Split(list, ';')
	if len(names) == 1 && names[0] == list && l.records != nil && len(l.known[foldLabel(list)]) == 0 {
		return labeltext.Split(list, ',')
	}
	return names
}
