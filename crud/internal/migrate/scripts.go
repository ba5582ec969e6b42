package migrate

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/schema"
)

func (d *differ) planMigrations(ctx context.Context, c store.Conn) error {
	for i := range d.Owners {
		owner := &d.Owners[i]
		if len(owner.Migrations) == 0 {
			continue
		}
		done, err := d.checksums(ctx, c, owner.Name)
		if err != nil {
			return err
		}
		ordered := slices.SortedFunc(slices.Values(owner.Migrations), func(a, b schema.Migration) int { return compareIDs(a.ID, b.ID) })
		for i, m := range ordered {
			switch checksum, ran := done[m.ID]; {
			case m.ID == "" || (i > 0 && ordered[i-1].ID == m.ID):
				return fmt.Errorf("two migrations have the ID %q, or one has none; give each its own", m.ID)
			case !ran:
				d.planMigration(owner, m)
			case checksum != m.Checksum():
				return fmt.Errorf("the migration %s has changed since it ran; put it back as it was, and add a new one", m.ID)
			}
		}
	}
	return nil
}

// compareIDs puts 2_b before 10_a.
func compareIDs(a, b string) int {
	number := func(id string) string {
		return strings.TrimLeft(id[:len(id)-len(strings.TrimLeft(id, "0123456789"))], "0")
	}
	return cmp.Or(cmp.Compare(len(number(a)), len(number(b))), cmp.Compare(number(a), number(b)), cmp.Compare(a, b))
}

func (d *differ) checksums(ctx context.Context, c store.Conn, owner string) (map[string]string, error) {
	if exists, err := d.Backend.Catalog().HasTable(ctx, c, "satchel_migrations"); !exists {
		return nil, err
	}
	rows, err := c.Query(ctx, d.sql("SELECT id, checksum FROM satchel_migrations WHERE owner = ").Bind(owner).Statement())
	checksums := map[string]string{}
	for _, row := range rows.Values {
		checksums[store.Text(row[0])] = store.Text(row[1])
	}
	return checksums, err
}

func (j *Job) sql(sql ...string) *store.Builder {
	return store.NewBuilder(j.Backend.Dialect()).Write(sql...)
}

func (d *differ) planMigration(owner *Owner, m schema.Migration) {
	skip := m.UpgradeOnly && !slices.ContainsFunc(d.wanted, func(w *wantedTable) bool { return w.owner == owner && w.have != nil })
	script := d.qualify(owner, m.SQL)
	step := d.add(migrating, func(ctx context.Context, c store.Conn) error {
		if !skip {
			if err := d.runMigration(ctx, c, owner, script, m.Go); err != nil {
				return err
			}
		}
		insert := d.sql("INSERT INTO satchel_migrations VALUES (").Bind(owner.Name, m.ID, m.Checksum(), time.Now().UnixMicro()).Write(")")
		return store.ExecAll(ctx, c, insert.Statement())
	}, "run the migration %s", m.ID)
	step.unrehearsed = true
	step.Additive, step.Bookkeeping = skip, skip
	step.Migration = true
	if script != "" {
		step.SQL = []string{script}
	}
	if !skip {
		step.assess = func(ctx context.Context, c store.Conn, step *Step) error {
			return d.assessScript(ctx, c, step, owner, script)
		}
	}
}

func (d *differ) runMigration(ctx context.Context, c store.Conn, owner *Owner, script string, code func(context.Context) error) error {
	guard := owner.Guard
	if guard == nil && owner.Name != "" {
		guard = func(string, bool) error { return nil }
	}
	if strings.TrimSpace(script) != "" {
		if err := d.editor().Run(ctx, c, script, guard); err != nil {
			return err
		}
	}
	if code != nil {
		return code(ctx)
	}
	return nil
}

// qualify gives the tables that a module's script calls Alias.x or Alias__x their real names.
func (d *differ) qualify(owner *Owner, script string) string {
	if owner.Name == "" {
		return script
	}
	// Strings and comments are matched only to be passed over.
	pattern := regexp.MustCompile(`(?is)'(?:[^']|'')*'|--[^\n]*|/\*.*?\*/|` +
		`(\bCREATE\s+(?:UNIQUE\s+)?(?:INDEX|TRIGGER)\s+(?:IF\s+NOT\s+EXISTS\s+)?)?"?\b` +
		regexp.QuoteMeta(cmp.Or(owner.Alias, owner.Name)) + `(?:"?\."?|__)(\w+)"?`)
	return pattern.ReplaceAllStringFunc(script, func(text string) string {
		switch match := pattern.FindStringSubmatch(text); {
		case match[2] == "":
			return text
		case match[1] != "":
			return match[1] + d.Backend.Dialect().Member(owner.Name+"__"+match[2])
		default:
			return d.Backend.Dialect().Table(owner.Name + "__" + match[2])
		}
	})
}
