package pages

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/internal/words"
)

// jobStates has the IDs of each state's messages, and the colour of its badge.
var jobStates = map[queue.State]struct{ tab, badge, none, time, refusal, color string }{
	queue.Waiting: {
		"job_page.show_waiting", "job_page.is_waiting", "job_page.none_waiting", "job_page.due", "job_page.refused_waiting", "amber",
	},
	queue.Running: {
		"job_page.show_running", "job_page.is_running", "job_page.none_running", "job_page.started", "job_page.refused_running", "blue",
	},
	queue.Failed: {
		"job_page.show_failed", "job_page.is_failed", "job_page.none_failed", "job_page.ended", "job_page.refused_failed", "red",
	},
	queue.Cancelled: {
		"job_page.show_cancelled", "job_page.is_cancelled", "job_page.none_cancelled", "job_page.ended", "job_page.refused_cancelled", "gray",
	},
	queue.Done: {
		"job_page.show_done", "job_page.is_done", "job_page.none_done", "job_page.ended", "job_page.refused_done", "green",
	},
}

// ownJobs has the labels of Satchel's own kinds.
var ownJobs = map[string]string{
	queue.OwnPrefix + "webhook":      "job_page.own_webhook",
	queue.OwnPrefix + "mail":         "job_page.own_mail",
	queue.OwnPrefix + "account-mail": "job_page.own_account_mail",
}

// jobLabel leaves an app's names as they are in its code and its log.
func jobLabel(ctx context.Context, name string) string {
	if id, ok := ownJobs[name]; ok {
		return i18n.T(ctx, id)
	}
	if rest, own := strings.CutPrefix(name, queue.OwnPrefix); own {
		return words.Label(rest)
	}
	return name
}

func describeJobCount(ctx context.Context, count int) string {
	if count > mostCounted {
		return i18n.T(ctx, "job_page.more_than", i18n.Count(mostCounted))
	}
	return i18n.T(ctx, "job_page.count", i18n.Count(count))
}

func jobTime(ctx context.Context, t time.Time) string {
	return pagekit.Text(ctx, pagekit.Time(t, time.TimeOnly))
}

// lastRunTime is never in the future, as the time of a run that waits for its next try is.
func lastRunTime(run queue.Info) time.Time {
	if run.State == queue.Waiting {
		return run.Created.Time()
	}
	return run.At.Time()
}

// foldError returns the start of an error, and reports whether there is more, such as a panic's stack.
func foldError(text string) (start string, more bool) {
	text = strings.TrimSpace(text)
	line, _, _ := strings.Cut(text, "\n")
	start = fmt.Sprintf("%.200s", line)
	if start != line {
		start += "…"
	}
	return start, start != text
}

// describeFailed says how many jobs "Retry all" is about.
func describeFailed(ctx context.Context, count int) string {
	if count > mostCounted {
		return i18n.T(ctx, "job_page.failed_more_than", i18n.Count(mostCounted))
	}
	return i18n.T(ctx, "job_page.failed_count", i18n.Count(count))
}
