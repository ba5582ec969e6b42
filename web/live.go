package web

import (
	"context"
	"net/url"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web/internal/view"
)

// watchList returns what lets a list notice that it is out of date, or nil if it
// cannot. It is called before the records are read, so that no change slips between.
func (a *Admin) watchList(ctx context.Context, res resource, v listView) (*view.Watch, error) {
	// A comma would split the name in the feed's URL.
	if !res.meta.Live || a.changesPath == "" || strings.Contains(res.Name(), ",") {
		return nil, nil
	}
	feed, err := a.api.Feed(ctx, crud.FeedOptions{Resources: []string{res.Name()}})
	if err != nil {
		return nil, err
	}
	params := url.Values{"resources": {res.Name()}}
	if res.visit.organization != "" {
		params.Set(feedParam, res.visit.organization)
	}
	return &view.Watch{
		FeedURL: withParams(a.changesPath, params), After: feed.ID(),
		Notice: res.visit.T("list.outdated", res.nouns()), RefreshURL: v.pageURL(v.page),
	}, nil
}
