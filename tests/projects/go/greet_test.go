package greet

import (
	"net"
	"os"
	"path/filepath"
	"testing"
)

func TestTemporaryFile(t *testing.T) {
	if err := os.WriteFile(filepath.Join(t.TempDir(), "out"), []byte(Greet("file")), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestLoopback(t *testing.T) {
	server, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	if _, err := net.Dial("tcp", server.Addr().String()); err != nil {
		t.Fatal(err)
	}
}
