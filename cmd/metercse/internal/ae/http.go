package ae

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/metercse/metercse/internal/onem2m"
)

type overHTTP struct {
	Endpoint
	transport *http.Transport
	sent      atomic.Uint64
}

// HTTP returns a Transport to the CSE.
func (e Endpoint) HTTP() Transport {
	return &overHTTP{Endpoint: e, transport: &http.Transport{TLSClientConfig: e.TLS, MaxIdleConnsPerHost: 1024, DisableCompression: true}}
}

func (h *overHTTP) Close() { h.transport.CloseIdleConnections() }

func (h *overHTTP) Do(ctx context.Context, request Request) (Response, error) {
	out, err := http.NewRequestWithContext(ctx, request.Operation.HTTPMethod(), strings.TrimSuffix(h.URL, "/")+"/"+request.To, bytes.NewReader(request.Content))
	if err != nil {
		return Response{}, err
	}
	out.Header = h.header(request.From)
	maps.Copy(out.Header, http.Header{
		"X-M2M-RI": {strconv.FormatUint(h.sent.Add(1), 10)}, "X-M2M-RVI": {onem2m.DefaultRelease}, "Accept": {"application/json"},
	})
	if request.Operation == onem2m.Create {
		out.Header.Set("Content-Type", "application/json;ty="+strconv.Itoa(int(request.Type)))
	} else if request.Content != nil {
		out.Header.Set("Content-Type", "application/json")
	}
	response, err := h.transport.RoundTrip(out)
	if err != nil {
		return Response{}, fmt.Errorf("reach the CSE at %s: %w", h.URL, err)
	}
	defer func() { _ = response.Body.Close() }()
	content, err := io.ReadAll(response.Body)
	if err != nil {
		return Response{}, err
	}
	status, err := strconv.Atoi(response.Header.Get("X-M2m-Rsc"))
	if err != nil {
		return Response{}, fmt.Errorf("%s answered %s without X-M2M-RSC: is that a CSE?", h.URL, response.Status)
	}
	return Response{onem2m.Status(status), content}, nil
}
