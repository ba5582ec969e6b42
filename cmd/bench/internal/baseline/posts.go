package baseline

import (
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
)

type author struct {
	ID        string    `json:"id" bun:",pk"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
	Name      string    `json:"name"`
}

type post struct {
	ID        string    `json:"id" bun:",pk"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
	AuthorID  string    `json:"author_id"`
	Status    string    `json:"status"`
	Title     string    `json:"title"`
	Body      string    `json:"body"`

	Author *author `json:"author,omitempty" bun:"rel:belongs-to,join:author_id=id"`
}

// now returns the time as precisely as bun stores it.
func now() time.Time { return time.Now().UTC().Truncate(time.Microsecond) }

func validTitle(title string) bool { return title != "" && utf8.RuneCountInString(title) <= 200 }

// writePost sends the time of the last change as the ETag, which costs next to nothing.
func writePost(w http.ResponseWriter, status int, p *post) {
	w.Header().Set("Etag", `"`+strconv.FormatInt(p.UpdatedAt.UnixMicro(), 10)+`"`)
	writeJSON(w, status, p)
}

func (s *server) get(w http.ResponseWriter, r *http.Request) error {
	p := &post{ID: r.PathValue("id")}
	if err := s.read.NewSelect().Model(p).WherePK().Scan(r.Context()); err != nil {
		return err
	}
	writePost(w, http.StatusOK, p)
	return nil
}

func (s *server) create(w http.ResponseWriter, r *http.Request) error {
	p := new(post)
	if err := readJSON(w, r, p); err != nil {
		return err
	}
	if p.AuthorID == "" || !validTitle(p.Title) || p.Body == "" || (p.Status != "draft" && p.Status != "published") {
		return fmt.Errorf("%w: a post needs an author, a status, a title and a body", errInvalid)
	}
	p.ID = uuid.Must(uuid.NewV7()).String()
	p.CreatedAt = now()
	p.UpdatedAt = p.CreatedAt
	if _, err := s.write.NewInsert().Model(p).Exec(r.Context()); err != nil {
		return err
	}
	w.Header().Set("Location", "/api/posts/"+p.ID)
	writePost(w, http.StatusCreated, p)
	return nil
}

// update changes a post's title. One statement checks the version and writes.
func (s *server) update(w http.ResponseWriter, r *http.Request) error {
	var change struct {
		Title string `json:"title"`
	}
	if err := readJSON(w, r, &change); err != nil {
		return err
	}
	if !validTitle(change.Title) {
		return fmt.Errorf("%w: a title has 1 to 200 characters", errInvalid)
	}
	version, err := strconv.ParseInt(strings.Trim(r.Header.Get("If-Match"), `"`), 10, 64)
	if err != nil {
		return errStale
	}
	p := &post{ID: r.PathValue("id"), Title: change.Title, UpdatedAt: now()}
	err = s.write.NewUpdate().Model(p).Column("title", "updated_at").
		WherePK().Where("updated_at = ?", time.UnixMicro(version)).Returning("*").Scan(r.Context())
	if errors.Is(err, sql.ErrNoRows) {
		return errStale
	}
	if err != nil {
		return err
	}
	writePost(w, http.StatusOK, p)
	return nil
}
