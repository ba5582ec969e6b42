package crud

import (
	"context"
	"net/http"
	"strings"

	"github.com/satchel/satchel/crud/query"
)

var errNoneMatch = Errorf(CodePreconditionFailed, "If-None-Match names what is there, so nothing was written")

// condition returns a conditional header. One that is sent empty matches
// nothing, since its sender meant the write to be checked.
func (x exchange) condition(header string) Version {
	lines := x.r.Header[header]
	if len(lines) == 1 && lines[0] == "" {
		return `""`
	}
	return Version(strings.Join(lines, ","))
}

// unlessNoneMatch runs a write unless If-None-Match names the record. A POST is to a
// route below the record, which has no version of its own.
func (x call) unlessNoneMatch(ctx context.Context, write func(context.Context) error) error {
	noneMatch := x.condition("If-None-Match")
	if noneMatch == "" || x.r.Method == http.MethodPost {
		return write(ctx)
	}
	a, err := x.c.authorize(ctx, x.action, outside)
	if err != nil {
		return err
	}
	return x.db.InTx(ctx, func(ctx context.Context) error {
		row, err := x.c.load(ctx, a, x.id, query.WithoutDeleted)
		if err != nil {
			return err
		}
		if noneMatch.matches(x.c.versionOf(row)) {
			return errNoneMatch
		}
		return write(ctx)
	})
}

// fileCondition compares the request's conditions with the ETag of the file that a GET of its
// path would send, and returns the version that the record must then have. In a transaction
// the result stays true, as the record is then locked.
func (x call) fileCondition(ctx context.Context, field string) (Version, error) {
	want, noneMatch := x.condition("If-Match"), x.condition("If-None-Match")
	if want == "" && noneMatch == "" {
		return "", nil
	}
	content, err := x.c.OpenFile(ctx, x.id, field, query.WithoutDeleted)
	switch {
	case CodeOf(err) == CodeNotFound || isDenial(err):
		return want, nil
	case err != nil:
		return "", err
	case noneMatch.matches(Version(content.file.ID)):
		return "", errNoneMatch
	case want.matches(Version(content.file.ID)):
		return AnyVersion, nil
	}
	return want, nil
}
