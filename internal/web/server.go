// Package web serves the daemon's page and JSON routes, and writes the same
// page as a self-contained report.
package web

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/view"
)

// Server is the read-only handler for every route but the metrics and probes.
type Server struct {
	links func() []*snapshot.Link

	mu        sync.Mutex
	histories map[string]*view.History

	// computing keeps any number of readers to one core's worth of curves.
	computing chan struct{}
}

// New returns a server of the links that the function lists. It is called from
// any goroutine, but never from Record.
func New(links func() []*snapshot.Link) *Server {
	return &Server{links: links, histories: map[string]*view.History{}, computing: make(chan struct{}, 1)}
}

// Record adds an update to the link's history. It may be called from any goroutine.
func (s *Server) Record(link *snapshot.Link) {
	s.mu.Lock()
	defer s.mu.Unlock()
	history := s.histories[link.Name]
	if history == nil {
		history = &view.History{}
		s.histories[link.Name] = history
	}
	history.Add(link)
	for name, h := range s.histories {
		if h.Abandoned(link.Time) {
			delete(s.histories, name)
		}
	}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		header.Set("Allow", "GET, HEAD")
		writeError(w, http.StatusMethodNotAllowed, "qmond is read-only: use GET")
		return
	}
	// ServeMux would redirect a name that holds "//" or "..".
	switch path := r.URL.EscapedPath(); {
	case path == "/":
		servePage(w)
	case path == "/page/data":
		s.servePageData(w, r)
	case path == linksPath || path == linksPath+"/":
		writeJSON(w, http.StatusOK, append([]*snapshot.Link{}, s.links()...))
	case strings.HasPrefix(path, linksPath+"/"):
		s.serveLink(w, strings.TrimPrefix(path, linksPath+"/"))
	default:
		writeError(w, http.StatusNotFound, "no such route: try / or %s", linksPath)
	}
}

// servePageData answers the page's poll: the overview, and the views of the
// link, target and growth that it shows. Without a link it gives the worst.
func (s *Server) servePageData(w http.ResponseWriter, r *http.Request) {
	select {
	case s.computing <- struct{}{}:
	case <-r.Context().Done():
		return
	}
	data := func() pageData {
		defer func() { <-s.computing }() // before writing, which a slow reader can hold up
		return s.pageData(r)
	}()
	writeJSON(w, http.StatusOK, data)
}

func (s *Server) pageData(r *http.Request) pageData {
	query := r.URL.Query()
	data := pageData{Rows: view.Overview(s.links(), time.Now()), Factors: view.Factors}
	if len(data.Rows) == 0 {
		return data
	}
	wanted := s.find(query.Get("link"))
	row := data.Rows[max(0, slices.IndexFunc(data.Rows, func(row view.Row) bool { return wanted != nil && row.Name == wanted.Name }))]

	growths := []view.Growth{view.Today}
	if factor, _ := strconv.ParseFloat(query.Get("factor"), 64); factor > 1 && slices.Contains(view.Factors, factor) {
		growths = append(growths, view.Growth{Factor: factor, Users: query.Get("users") == "true"})
	}
	data.Detail = view.NewDetail(row, growths)

	s.mu.Lock()
	defer s.mu.Unlock()
	if history := s.histories[row.Name]; history != nil {
		for i := range data.Detail.Goals {
			goal := &data.Detail.Goals[i]
			goal.History = history.Course(goal.Name)
		}
	}
	return data
}
