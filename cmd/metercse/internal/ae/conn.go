package ae

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http/httputil"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/metercse/metercse/internal/onem2m"
)

// maxResponseBytes bounds what a Conn reads on a server's word.
const maxResponseBytes = 256 << 20

// Conn is one HTTP connection for generating load, which net/http's client makes cost as much as serving it.
// It takes one request at a time, and a response's Content is valid until the next.
type Conn struct {
	Endpoint
	target  *url.URL
	timeout time.Duration

	conn      net.Conn
	responses *bufio.Reader
	sent      uint64
	out, in   []byte
}

// NewConn returns a Conn that dials when it must, and gives each request so long.
func (e Endpoint) NewConn(timeout time.Duration) (*Conn, error) {
	target, err := url.Parse(e.URL)
	if err != nil || (target.Scheme != "http" && target.Scheme != "https") || target.Host == "" {
		return nil, fmt.Errorf("%q is not an http or https URL", e.URL)
	}
	target.Path = strings.TrimSuffix(target.EscapedPath(), "/") + "/"
	return &Conn{Endpoint: e, target: target, timeout: timeout}, nil
}

// Close implements Transport.
func (c *Conn) Close() {
	if c.conn != nil {
		_ = c.conn.Close()
		c.conn = nil
	}
}

func (c *Conn) dial(ctx context.Context) (err error) {
	dialer := &net.Dialer{Timeout: c.timeout}
	if c.target.Scheme == "https" {
		c.conn, err = (&tls.Dialer{NetDialer: dialer, Config: c.TLS}).DialContext(ctx, "tcp", net.JoinHostPort(c.target.Hostname(), cmp.Or(c.target.Port(), "443")))
	} else {
		c.conn, err = dialer.DialContext(ctx, "tcp", net.JoinHostPort(c.target.Hostname(), cmp.Or(c.target.Port(), "80")))
	}
	if err != nil {
		return fmt.Errorf("reach the CSE at %s: %w", c.target.Host, err)
	}
	c.responses = bufio.NewReaderSize(c.conn, 16<<10)
	return nil
}

// Do implements Transport. The context ends only a dial.
func (c *Conn) Do(ctx context.Context, request Request) (Response, error) {
	if c.conn == nil {
		if err := c.dial(ctx); err != nil {
			return Response{}, err
		}
	}
	_ = c.conn.SetDeadline(time.Now().Add(c.timeout)) // the write fails too
	if _, err := c.conn.Write(c.encode(request)); err != nil {
		c.Close()
		return Response{}, err
	}
	response, closing, err := c.read()
	if err != nil || closing {
		c.Close()
	}
	return response, err
}

func (c *Conn) encode(request Request) []byte {
	c.out = c.out[:0]
	write := func(texts ...string) {
		for _, text := range texts {
			c.out = append(c.out, text...)
		}
	}
	c.sent++
	write(request.Operation.HTTPMethod(), " ", c.target.Path, request.To, " HTTP/1.1\r\nHost: ", c.target.Host,
		"\r\nAccept: application/json\r\nX-M2M-Origin: ", request.From, "\r\nX-M2M-RVI: "+onem2m.DefaultRelease+"\r\nX-M2M-RI: ")
	c.out = strconv.AppendUint(c.out, c.sent, 10)
	if c.Token != "" {
		write("\r\nAuthorization: Bearer ", c.Token)
	}
	if request.Content != nil {
		write("\r\nContent-Length: ", strconv.Itoa(len(request.Content)), "\r\nContent-Type: application/json")
		if request.Operation == onem2m.Create {
			write(";ty=", strconv.Itoa(int(request.Type)))
		}
	}
	write("\r\n\r\n")
	c.out = append(c.out, request.Content...)
	return c.out
}

func (c *Conn) read() (response Response, closing bool, err error) {
	length, chunked := -1, false
	for first := true; ; first = false {
		line, err := c.responses.ReadSlice('\n')
		if err != nil {
			return response, true, err
		}
		if first {
			closing = bytes.HasPrefix(line, []byte("HTTP/1.0"))
		}
		name, text, _ := bytes.Cut(bytes.TrimSpace(line), []byte(":"))
		if len(name) == 0 {
			break
		}
		is := func(part []byte, word string) bool {
			return len(part) == len(word) && strings.EqualFold(string(part), word)
		}
		switch text = bytes.TrimSpace(text); {
		case is(name, "X-M2M-RSC"):
			status, _ := strconv.Atoi(string(text))
			response.Status = onem2m.Status(status)
		case is(name, "Content-Length"):
			length, _ = strconv.Atoi(string(text))
		case is(name, "Transfer-Encoding"):
			chunked = true
		case is(name, "Connection"):
			closing = is(text, "close")
		}
	}
	if response.Status == 0 {
		return response, true, errors.New("the answer has no X-M2M-RSC: is that a CSE?")
	}
	response.Content, err = c.readBody(length, chunked)
	return response, closing || (length < 0 && !chunked), err
}

func (c *Conn) readBody(length int, chunked bool) (body []byte, err error) {
	switch {
	case chunked:
		body, err = io.ReadAll(io.LimitReader(httputil.NewChunkedReader(c.responses), maxResponseBytes))
		for trailer := "-"; err == nil && strings.TrimSpace(trailer) != ""; {
			trailer, err = c.responses.ReadString('\n')
		}
		return body, err
	case length < 0:
		return io.ReadAll(io.LimitReader(c.responses, maxResponseBytes))
	case length > maxResponseBytes:
		return nil, fmt.Errorf("the answer has %d bytes", length)
	}
	c.in = slices.Grow(c.in[:0], length)[:length]
	_, err = io.ReadFull(c.responses, c.in)
	return c.in, err
}
