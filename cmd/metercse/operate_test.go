package main_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/metercse/metercse/testutil"
	"github.com/metercse/metercse/testutil/chargingserver"
)

func TestABackupUnderLoadRestoresWhole(t *testing.T) {
	t.Parallel()
	server := chargingserver.New(t)
	server.Stop()
	s := newSite(t, testutil.ChargeAll(server.Addr())).serve()
	a := s.Register("a")
	data := a.Container("data")
	s.Repeat(500, 8, a.Posting(data))
	ctx, stop := context.WithCancel(t.Context())
	var load sync.WaitGroup
	load.Go(func() {
		for ctx.Err() == nil {
			s.Repeat(20, 2, a.Posting(data))
		}
	})
	s.run("backup --admin $ADMIN saved").want(0)
	stop()
	load.Wait()
	server.Restart()
	s.AwaitDelivered()
	s.cse.terminate()
	original := len(server.CDRs())

	testutil.Contains(t, s.run("restore --data data saved").want(1), "is not empty")
	testutil.Must(t, os.RemoveAll(filepath.Join(s.dir, "data")))
	saved, err := os.ReadFile(filepath.Join(s.dir, "saved"))
	testutil.Must(t, err)
	for _, damage := range []func([]byte) []byte{
		func(b []byte) []byte { return b[:len(b)-3] },
		func(b []byte) []byte {
			return append(b[:len(b)/2:len(b)/2], append([]byte{^b[len(b)/2]}, b[len(b)/2+1:]...)...)
		},
		func([]byte) []byte { return nil },
	} {
		s.write("damaged", string(damage(saved)))
		testutil.Contains(t, s.run("restore --data data damaged").want(1), "damaged was not restored: it is ")
	}
	s.run("restore --data data saved").want(0)
	testutil.Contains(t, s.run("verify").want(0), " 0 problems")
	s.serve()
	records := s.LastSeq()
	testutil.Equal(t, "instances", a.Read(data, "cni"), fmt.Sprint(records-2))
	s.AwaitDelivered()
	testutil.Equal(t, "distinct CDRs: the resent ones, and one for the read", len(server.CDRs()), original+1)
}

func TestADamagedStoreSaysWhatToDo(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]func(table string, content []byte) error{
		"no manifest": func(table string, _ []byte) error { return os.Remove(filepath.Join(filepath.Dir(table), "MANIFEST")) },
		"no table":    func(table string, _ []byte) error { return os.Remove(table) },
		"cut short":   func(table string, content []byte) error { return os.WriteFile(table, content[:len(content)/2], 0o600) },
		"one byte": func(table string, content []byte) error {
			content[len(content)/3] ^= 0xff
			return os.WriteFile(table, content, 0o600)
		},
	} {
		s := newSite(t, testutil.RecordAll).serve()
		a := s.Register("a")
		s.Repeat(200, 8, a.Posting(a.Container("data")))
		s.cse.terminate()
		tables, _ := filepath.Glob(filepath.Join(s.dir, "data", "store", "*.sst"))
		content, err := os.ReadFile(tables[0])
		testutil.Must(t, err)
		testutil.Must(t, damage(tables[0], content))
		for _, command := range []string{"serve --config cse.yaml", "verify"} {
			testutil.Contains(t, name+": "+s.run(command).want(1), "is damaged", "metercse restore")
		}
	}
}

func TestTokenCommandsOverTLS(t *testing.T) {
	t.Parallel()
	authority := testutil.NewAuthority(t)
	s := newSite(t, testutil.RecordAll+"auth: required\n"+authority.Serving()).serve()
	s.write("pinned.yaml", strings.Replace(s.read("cse.yaml"), "admin: '127.0.0.1:0'", fmt.Sprintf("admin: %q", strings.TrimPrefix(s.AdminURL(), "https://")), 1))
	made := s.run("token create Cbench* --note =load --config pinned.yaml")
	made.want(0)
	s.write("token", made.out.String())
	testutil.Contains(t, s.run("token list --admin "+strings.TrimPrefix(s.AdminURL(), "https://")).want(1), "if it uses TLS")
	testutil.Contains(t, s.run("token list --admin $ADMIN").want(1), "certificate")
	trusting := " --admin $ADMIN --ca " + authority.File
	row := strings.Split(strings.Fields(s.run("token list --format csv" + trusting).want(0))[1], ",")
	testutil.Equal(t, "the token", row[1]+" "+row[3], "Cbench* '=load")
	load := "bench --url $URL --containers 2 --token-file token" + briefly + trusting
	s.run(load).want(0)
	s.run(load + " --protocol websocket").want(0)
	s.run("token revoke " + row[0] + trusting).want(0)
	testutil.Contains(t, s.run(load).want(1), "needs a valid token")
}

func TestUsageCommandsInEachFormat(t *testing.T) {
	t.Parallel()
	s := newSite(t, testutil.RecordAll).serve()
	testutil.Contains(t, s.run("usage --admin $ADMIN").want(0), "No usage")
	a := s.Register("a")
	a.Post(a.Container("data", `"mni":1`), "one", "two")
	testutil.Contains(t, s.run("usage --admin $ADMIN --by entity").want(0), "STORAGE BYTE-SECONDS", "Ca ")
	testutil.Contains(t, s.run("usage --admin $ADMIN --format csv --tz Asia/Kolkata").want(0), "\nunassigned,", "+05:30,4,")
	testutil.Equal(t, "requests", s.run("usage --admin $ADMIN --format json").report(0).Int("rows/0/requests"), 4)
	testutil.Equal(t, "the removal", s.run("usage removals --admin $ADMIN --format json").report(0).Get("removals/0").Pluck("cause", "bytes", "seq"), "pushedOut|3|4")
	testutil.Equal(t, "the export", s.Operator("GET", "/v1/records?format=csv", "").String(), s.run("records --admin $ADMIN --format csv").want(0))
}
