package command

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app/internal/queue"
)

// mostListed is the highest --limit of "job list".
const mostListed = 10_000

// A command cannot tell whether a server is up.
const serverRuns = "A server that knows the job will run it."

// jobCommand gives way to a command of the app's own that has the name.
func (p *Program) jobCommand() *cli.Command {
	name := "job"
	if slices.ContainsFunc(p.Commands, func(own *cli.Command) bool { return own.HasName(name) }) {
		name = "satchel-job"
	}
	nameFlag := func() cli.Flag { return &cli.StringFlag{Name: "name", Usage: "only the jobs with this `NAME`"} }
	return p.group(name, "look at jobs and schedules; retry, cancel and queue them",
		spec{
			name: "list", args: "[STATE]", usage: "list the jobs that run, wait or have failed",
			note: "The states are waiting, running, failed, cancelled and done.\n", example: name + " list failed --name remind",
			flags: []cli.Flag{nameFlag(), &cli.StringFlag{Name: "key", Usage: "only the jobs with this `KEY`"}, &cli.IntFlag{
				Name: "limit", Usage: "list up to `N` in each state", Value: 50, Config: cli.IntegerConfig{Base: 10},
			}},
			run: p.withAccounts(mustExist, p.listJobs),
		},
		spec{
			name: "show", args: "ID", usage: "show a job, with its arguments and its whole error", example: name + " show 42",
			run: p.withJob(p.showJob),
		},
		spec{
			name: "retry", args: "ID|failed", usage: "queue a failed or cancelled job again, or all that have failed",
			example: name + " retry failed --name remind", flags: []cli.Flag{nameFlag()}, run: p.withAccounts(mustExist, p.retryJobs),
		},
		spec{
			name: "cancel", args: "ID", usage: "cancel a waiting job, or tell a running one to stop", example: name + " cancel 42",
			run: p.withJob(p.cancelJob),
		},
		spec{
			name: "run", args: "ID|SCHEDULE", usage: "make a waiting job due now, or queue an extra run of a schedule",
			note: "It is the server that runs it. ", example: name + " run digest", run: p.withAccounts(mustExist, p.runJob),
		},
		spec{
			name: "schedules", usage: "list the schedules, with their next and last runs", example: name + " schedules",
			run: p.withAccounts(mustExist, p.listSchedules),
		},
	)
}

// withJob is for a command whose argument is the ID of a job.
func (p *Program) withJob(run func(context.Context, *queue.Queue, int64) error) cli.ActionFunc {
	return p.withAccounts(mustExist, func(ctx context.Context, a *App, cmd *cli.Command) error {
		id, ok := jobID(cmd)
		if !ok {
			return usageError(cmd, "the ID of a job is a number, not %.100q", cmd.Args().First())
		}
		return run(ctx, a.Jobs, id)
	})
}

func jobID(cmd *cli.Command) (int64, bool) {
	id, err := strconv.ParseInt(cmd.Args().First(), 10, 64)
	return id, err == nil
}

func (p *Program) listJobs(ctx context.Context, a *App, cmd *cli.Command) error {
	states := []queue.State{queue.Running, queue.Waiting, queue.Failed}
	if cmd.NArg() > 0 {
		states = []queue.State{queue.State(cmd.Args().First())}
	}
	if !slices.Contains(queue.States, states[0]) {
		return usageError(cmd, "the states are waiting, running, failed, cancelled and done, not %.100q", states[0])
	}
	limit := cmd.Int("limit")
	if limit < 1 || limit > mostListed {
		return usageError(cmd, "--limit must be from 1 to %d", mostListed)
	}
	rows := [][]string{{"ID", "NAME", "STATE", "TIME", "TRIES", "ORGANISATION", "KEY", "ERROR"}}
	var notes strings.Builder
	for _, state := range states {
		jobs, err := a.Jobs.List(ctx, queue.Filter{State: state, Kind: cmd.String("name"), Key: cmd.String("key"), Limit: limit + 1})
		if err != nil {
			return err
		}
		if len(jobs) > limit {
			jobs = jobs[:limit]
			fmt.Fprintf(&notes, "There are more %s jobs than these %d; see --limit and --name.\n", state, limit)
		}
		for _, job := range jobs {
			rows = append(rows, []string{
				strconv.FormatInt(job.ID, 10), cell(job.Kind), describeState(a.Jobs, job), stamp(job.At), strconv.Itoa(job.Starts),
				cell(job.Organization), cell(job.Key), cell(job.Error),
			})
		}
	}
	err := p.table(rows)
	fmt.Fprint(p.Stderr, notes.String())
	return err
}

func describeState(q *queue.Queue, job queue.Info) string {
	switch {
	case q.Stranded(job):
		return "waiting (unknown name)"
	case job.State == queue.Running && job.Cancelled:
		return "running (told to stop)"
	}
	return string(job.State)
}

func stamp(at queue.Millis) string { return at.Time().Format(time.RFC3339) }

func (p *Program) showJob(ctx context.Context, q *queue.Queue, id int64) error {
	job, err := q.Get(ctx, id)
	if err != nil {
		return err
	}
	when := cmp.Or(map[queue.State]string{queue.Waiting: "Due:", queue.Running: "Started:"}[job.State], "Ended:")
	rows := [][]string{
		{"ID:", strconv.FormatInt(job.ID, 10)},
		{"Name:", harmless(job.Kind)},
		{"State:", describeState(q, job)},
		{"Organisation:", cmp.Or(harmless(job.Organization), "-")},
		{"Key:", cmp.Or(harmless(job.Key), "-")},
		{"Queued:", stamp(job.Created)},
		{when, stamp(job.At)},
		{"Tries:", strconv.Itoa(job.Starts)},
		{"Arguments:", harmless(job.Args)},
	}
	// Its further lines are indented, so that none can pass for a field.
	label := "Error:"
	for line := range strings.Lines(job.Error) {
		rows = append(rows, []string{label, harmless(strings.ReplaceAll(strings.TrimRight(line, "\r\n"), "\t", "    "))})
		label = ""
	}
	return p.table(rows)
}

func (p *Program) retryJobs(ctx context.Context, a *App, cmd *cli.Command) error {
	if cmd.Args().First() == string(queue.Failed) {
		return p.retryFailed(ctx, a.Jobs, cmd)
	}
	id, ok := jobID(cmd)
	if !ok {
		return usageError(cmd, `give the number of a job, or "failed" for all that have, not %.100q`, cmd.Args().First())
	}
	if cmd.IsSet("name") {
		return usageError(cmd, `--name goes with "failed", and not with an ID`)
	}
	return p.report(a.Jobs.Retry(ctx, id), "Queued the job %d again. %s", id, serverRuns)
}

func (p *Program) retryFailed(ctx context.Context, q *queue.Queue, cmd *cli.Command) error {
	// A script's variable that is not set must not widen it to all.
	if cmd.IsSet("name") && cmd.String("name") == "" {
		return usageError(cmd, "--name is empty")
	}
	done := p.showProgress("Queueing")
	outcome, err := q.RetryFailed(ctx, cmd.String("name"))
	done()
	switch {
	case err != nil && outcome.Queued > 0:
		return fmt.Errorf("it stopped after queueing %d; run it again for the rest: %w", outcome.Queued, err)
	case err != nil:
		return err
	case outcome == queue.Retried{} && cmd.IsSet("name"):
		return p.printf("No job named %.100q has failed.", cmd.String("name"))
	case outcome == queue.Retried{}:
		return p.printf("No job has failed.")
	case outcome.Left > 0:
		return p.printf("Queued %d of the failed jobs again, and left %d whose keys other jobs have taken.", outcome.Queued, outcome.Left)
	}
	return p.printf("Queued %d of the failed jobs again, and left none.", outcome.Queued)
}

func (p *Program) cancelJob(ctx context.Context, q *queue.Queue, id int64) error {
	if err := q.Cancel(ctx, id); err != nil {
		return err
	}
	if q.Stopped(ctx, id) {
		return p.printf("Cancelled the job %d.", id)
	}
	return p.printf("Told the job %d to stop. It was running, and may still finish.", id)
}

func (p *Program) runJob(ctx context.Context, a *App, cmd *cli.Command) error {
	name := cmd.Args().First()
	if id, ok := jobID(cmd); ok && !a.Jobs.IsSchedule(name) {
		return p.report(a.Jobs.RunNow(ctx, id), "Queued the job %d for now. %s", id, serverRuns)
	}
	return p.report(a.Jobs.RunSchedule(ctx, name), "Queued a run of %s. %s", name, serverRuns)
}

func (p *Program) listSchedules(ctx context.Context, a *App, _ *cli.Command) error {
	all, err := a.Jobs.Schedules(ctx)
	if err != nil {
		return err
	}
	rows := [][]string{{"NAME", "TIMETABLE", "ZONE", "NEXT", "LAST", "STATE", "TIME", "ERROR"}}
	for _, s := range all {
		last := []string{"-", "-", "-", "-"}
		if job := s.Last; job.ID != 0 {
			last = []string{strconv.FormatInt(job.ID, 10), describeState(a.Jobs, job), stamp(job.At), cell(job.Error)}
		}
		rows = append(rows, append([]string{s.Name, harmless(s.Spec), s.Zone, s.Next.UTC().Format(time.RFC3339)}, last...))
	}
	return p.table(rows)
}
