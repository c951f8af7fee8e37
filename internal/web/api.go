package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"strings"

	"github.com/qmond/qmond/internal/profile"
	"github.com/qmond/qmond/internal/snapshot"
)

const linksPath = "/api/v1/links"

// serveLink answers for what follows /api/v1/links/, still escaped. A name may
// hold slashes, so "a/profile" is a's profile if there is a link a, while
// "a%2Fprofile" is always a link.
func (s *Server) serveLink(w http.ResponseWriter, route string) {
	if owner, ok := strings.CutSuffix(route, "/profile"); ok {
		if link := s.find(unescape(owner)); link != nil {
			serveProfile(w, link)
			return
		}
		if s.find(unescape(route)) == nil {
			route = owner
		}
	}
	if link := s.findOrRefuse(w, unescape(route)); link != nil {
		writeJSON(w, http.StatusOK, link)
	}
}

func unescape(escapedPath string) string {
	text, _ := url.PathUnescape(escapedPath) // URL.EscapedPath is always valid
	return text
}

func serveProfile(w http.ResponseWriter, link *snapshot.Link) {
	var body bytes.Buffer
	switch err := profile.Write(&body, link); {
	case errors.Is(err, profile.ErrEmpty):
		writeError(w, http.StatusServiceUnavailable, "link %q: %v", link.Name, err)
	case err != nil:
		writeError(w, http.StatusInternalServerError, "link %q: %v", link.Name, err)
	default:
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": link.Name + ".profile"}))
		_, _ = body.WriteTo(w) // the reader has gone
	}
}

func (s *Server) find(name string) *snapshot.Link {
	for _, link := range s.links() {
		// A name that is not UTF-8 comes back as JSON spelt it.
		if link.Name == name || string([]rune(link.Name)) == name {
			return link
		}
	}
	return nil
}

func (s *Server) findOrRefuse(w http.ResponseWriter, name string) *snapshot.Link {
	link := s.find(name)
	if link == nil {
		writeError(w, http.StatusNotFound, "no link is named %q: %s lists them", name, linksPath)
	}
	return link
}

func writeError(w http.ResponseWriter, status int, format string, args ...any) {
	writeJSON(w, status, map[string]string{"error": fmt.Sprintf(format, args...)})
}

func writeJSON(w http.ResponseWriter, status int, value any) {
	body, err := json.Marshal(value)
	if err != nil {
		writeError(w, http.StatusInternalServerError, "%v", err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // the reader has gone
}
