package crud

import (
	"context"
	"slices"

	"github.com/satchel/satchel/crud/internal/changelog"
)

// More returns a channel that is closed when [Feed.Read] may have more to tell.
// Ask for it anew after each read.
//
// Changes to other resources, or to the records of other organisations, leave it
// open. If the caller gains a resource meanwhile, the next read tells of its
// changes; the channel is closed after a minute at the latest.
func (f *Feed) More() <-chan struct{} {
	if f.wait == nil && !f.lost {
		f.wait = f.api.db.changes.Await(f.place, f.subjects)
	}
	if f.wait == nil {
		return f.more
	}
	return f.wait.Done()
}

// endWait returns the place up to which no entry has been about the feed's subjects.
func (f *Feed) endWait() changelog.Place {
	if f.wait == nil {
		return f.place
	}
	passed := f.wait.End()
	f.wait = nil
	return passed
}

// skipOthers moves the feed past the entries that it has slept through, unless
// the caller may now be told of other things than it was waiting for.
func (f *Feed) skipOthers(ctx context.Context) error {
	passed := f.endWait()
	if passed == f.place {
		return nil
	}
	audience, err := f.audience(ctx)
	if err != nil {
		return err
	}
	subjects := audience.subjects(ctx)
	if slices.Equal(subjects, f.subjects) {
		f.place = passed
	}
	f.subjects = subjects
	return nil
}

// subjects returns what an entry must be about for the audience to be told of it.
// They only decide who is woken, and so may cover more than the caller can see.
func (to audience) subjects(ctx context.Context) []changelog.Subject {
	subjects := []changelog.Subject{changelog.MessagesTo(to.userID)}
	for _, v := range to.views {
		organization := tenantOf(v.access.enter(ctx))
		if v.tenant == nil || organization == "" {
			subjects = append(subjects, changelog.ChangesTo(v.model.Table))
			continue
		}
		subjects = append(subjects, changelog.ChangesWhere(v.model.Table, v.tenant.Column, organization)...)
	}
	return subjects
}
