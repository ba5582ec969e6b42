package command

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// printf prints a line of result.
func (p *Program) printf(format string, args ...any) error {
	_, err := fmt.Fprintf(p.Stdout, format+"\n", args...)
	return err
}

// report prints a line of result, unless the work has failed.
func (p *Program) report(err error, format string, args ...any) error {
	if err != nil {
		return err
	}
	return p.printf(format, args...)
}

// table prints rows in columns, of which the first row has the headings.
func (p *Program) table(rows [][]string) error {
	columns := tabwriter.NewWriter(p.Stdout, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	return columns.Flush()
}

// printJSON prints the result of a call, unless that has failed.
func (p *Program) printJSON(v any, err error) error {
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(p.Stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}

// asTerminal returns the terminal behind a reader or a writer, or nil.
func asTerminal(stream any) *os.File {
	if file, ok := stream.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

// showProgress shows on a terminal that work of unknown length is going on,
// until done is called.
func (p *Program) showProgress(what string) (done func()) {
	_, done = p.showCount(what)
	return done
}

// showCount is showProgress for work that comes to know how far it is.
func (p *Program) showCount(what string) (advance func(done, total int64), done func()) {
	terminal := asTerminal(p.Stderr)
	if terminal == nil {
		return func(int64, int64) {}, func() {}
	}
	bar := progressbar.NewOptions(-1, progressbar.OptionSetWriter(terminal), progressbar.OptionSetDescription(what),
		progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish(), progressbar.OptionThrottle(100*time.Millisecond))
	// A terminal that cannot be written to loses nothing.
	advance = func(done, total int64) {
		if total > 0 && total != bar.GetMax64() {
			bar.ChangeMax64(total)
		}
		_ = bar.Set64(done)
	}
	return advance, func() { _ = bar.Finish() }
}
