package monitor

import (
	"context"
	"errors"
	"io"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/snapshot"
)

// Analyze returns the figures for a whole recording, whatever s.Window says.
func Analyze(ctx context.Context, s Settings, source capture.Source) (*snapshot.Link, error) {
	s.Window = 0
	p := NewPipeline(s)
	if err := ReadAll(ctx, source, p); err != nil {
		return nil, err
	}
	return p.Snapshot(source.Status()), nil
}

// ReadAll hands a recording to sink, until its end or until ctx ends.
func ReadAll(ctx context.Context, source capture.Source, sink capture.Sink) error {
	for {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := source.Read(sink); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
