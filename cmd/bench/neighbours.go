package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/satchel/satchel/cmd/bench/internal/desk"
)

// The targets for the quiet neighbour's requests, and for the server's memory.
const (
	quietP99        = 250 * time.Millisecond
	neighboursBytes = 400e6
)

// quietEvery is how often each of the quiet neighbour's clients sends a get and a create.
const quietEvery = 25 * time.Millisecond

// neighbours is the two organisations of one server.
type neighbours struct {
	contender
	data desk.Data
	// noisyKeys are the API keys of the noisy organisation. The contender has the quiet one's.
	noisyKeys []string
}

// A neighbourRun is what was measured beside one kind of noise, or a mix of them.
type neighbourRun struct {
	// The patient client waits for each answer, as wrk does, so a stall delays one of its
	// requests. The clocked one does not, so a stall delays all that fall due meanwhile.
	patient, clocked timings
	// served and refused count the noisy requests that got their usual answer, and 503.
	served, refused atomic.Int64
	peak            int64
}

// timings is how long a client's requests have taken.
type timings struct {
	mu            sync.Mutex
	gets, creates []time.Duration
}

// benchNeighbours times one organisation's requests while another sends the most costly ones.
func benchNeighbours(ctx context.Context, o options, progress *log.Logger) (report string, err error) {
	progress.Print("seeding")
	n, err := seedNeighbours(ctx, o.seedPath(roleDesk), desk.NewData(3000, 500, 26), o.postgres)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, n.postgres.drop()) }()

	all := noises(n.data)
	rows := slices.AppendSeq([][]noise{nil}, slices.Chunk(all, 1))
	var out strings.Builder
	out.WriteString(tableHead("The noisy neighbour sends", "Served", "503", "Get p99, ms", "Create p99, ms",
		"By the clock: get", "Create", "Slowest, ms", "Peak, MB"))
	for _, mix := range append(rows, all) {
		name, title := describeMix(mix)
		if o.noises != "" && !slices.Contains(strings.Split(o.noises, ","), name) {
			continue
		}
		run, err := n.measure(ctx, mix, o.duration, o.profilePath(name))
		if err != nil {
			return "", fmt.Errorf("%s: %w", title, err)
		}
		progress.Print(run.row(name))
		out.WriteString(run.row(title) + "\n")
	}
	fmt.Fprintf(&out, "\nFigures in bold miss their target. %v each. %s", o.duration, machine)
	return out.String(), nil
}

func describeMix(mix []noise) (name, title string) {
	switch len(mix) {
	case 0:
		return "nothing", "Nothing"
	case 1:
		return mix[0].name, mix[0].title
	}
	return "all", "All of these at once"
}

func (r *neighbourRun) row(title string) string {
	marked := func(figure string, missed bool) string {
		if missed {
			return "**" + figure + "**"
		}
		return figure
	}
	cells := []string{title, fmt.Sprint(r.served.Load()), fmt.Sprint(r.refused.Load())}
	var slowest time.Duration
	for _, times := range [][]time.Duration{r.patient.gets, r.patient.creates, r.clocked.gets, r.clocked.creates} {
		slices.Sort(times)
		p99 := times[len(times)*99/100]
		cells = append(cells, marked(fmt.Sprint(p99.Milliseconds()), p99 >= quietP99))
		slowest = max(slowest, times[len(times)-1])
	}
	cells = append(cells, fmt.Sprint(slowest.Milliseconds()), marked(megabytes(r.peak), r.peak >= neighboursBytes))
	return "| " + strings.Join(cells, " | ") + " |"
}

// seedNeighbours makes their database at path, and copies it to a PostgreSQL server unless that is "".
func seedNeighbours(ctx context.Context, path string, data desk.Data, postgres string) (*neighbours, error) {
	joined, err := seedOnce(path, func() (string, error) {
		keys, err := desk.Seed(ctx, path, data)
		return strings.Join(keys, " "), err
	})
	if err != nil {
		return nil, err
	}
	keys := strings.Fields(joined)
	n := &neighbours{contender: contender{role: roleDesk, seed: path, key: keys[0]}, data: data, noisyKeys: keys[1:]}
	return n, n.copyToPostgres(ctx, postgres)
}

// measure runs a new server for a time, in which the connections share out the noises of a mix.
func (n *neighbours) measure(ctx context.Context, mix []noise, duration time.Duration, profile string) (run *neighbourRun, err error) {
	for _, one := range mix {
		one.request(0) // builds the large bodies before anything is timed
	}
	s, err := n.start(ctx, profile)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, s.stop()) }()

	run = new(neighbourRun)
	noisy, stopNoise := context.WithCancel(ctx)
	defer stopNoise()
	group, noisy := errgroup.WithContext(noisy)
	for i := 0; i < connections && len(mix) > 0; i++ {
		c := newNoisyClient(s.url, n.noisyKeys[i/len(mix)%len(n.noisyKeys)])
		group.Go(func() error { return c.repeat(noisy, mix[i%len(mix)], i, run) })
	}
	err = n.timeQuietNeighbour(ctx, s.url, duration, run)
	stopNoise()
	run.peak = s.peakMemory()
	return run, errors.Join(err, group.Wait())
}

// timeQuietNeighbour sends the quiet neighbour's requests, all of which must succeed.
func (n *neighbours) timeQuietNeighbour(ctx context.Context, url string, duration time.Duration, run *neighbourRun) error {
	c := newClient(url, n.key)
	c.http.Transport = &http.Transport{MaxIdleConnsPerHost: connections}
	defer c.http.CloseIdleConnections()
	group, ctx := errgroup.WithContext(ctx)
	start := time.Now()
	group.Go(func() error {
		for i := 0; time.Since(start) < duration; i++ {
			next := time.Now().Add(quietEvery)
			if err := n.getAndCreate(ctx, c, i, &run.patient); err != nil {
				return err
			}
			time.Sleep(time.Until(next))
		}
		return nil
	})
	for i := 0; i < int(duration/quietEvery) && ctx.Err() == nil; i++ {
		time.Sleep(time.Until(start.Add(time.Duration(i) * quietEvery)))
		group.Go(func() error { return n.getAndCreate(ctx, c, i, &run.clocked) })
	}
	return group.Wait()
}

func (n *neighbours) getAndCreate(ctx context.Context, c *client, i int, into *timings) error {
	key, subject := n.data.Quiet.Key(i), fmt.Sprint("new ", i)
	get := call{method: http.MethodGet, path: fmt.Sprint("/api/tickets/", key), check: hasSubject(fmt.Sprint("ticket ", key))}
	create := call{
		method: http.MethodPost, path: "/api/tickets", check: hasSubject(subject),
		body: `{"subject": "` + subject + `", "body": "` + desk.Text(i, 500) + `"}`,
	}
	var took [2]time.Duration
	for j, request := range []call{get, create} {
		start := time.Now()
		if _, err := c.do(ctx, request); err != nil {
			return err
		}
		took[j] = time.Since(start)
	}
	into.mu.Lock()
	defer into.mu.Unlock()
	into.gets = append(into.gets, took[0])
	into.creates = append(into.creates, took[1])
	return nil
}

func hasSubject(subject string) func([]byte) error { return contains(`"subject":"` + subject + `"`) }
