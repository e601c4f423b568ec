// An identity provider on crewjam/saml's samlidp package, with two users and the SPs in /config/metadata.
// It adds no check of its own, so that a verdict on it is a verdict on the library.
package main

import (
	"crypto/tls"
	"log"
	"net/http"
	"net/url"
	"os"
	"path/filepath"

	"github.com/crewjam/saml/samlidp"
	"github.com/crewjam/saml/samlsp"
	"golang.org/x/crypto/bcrypt"
)

var passwords = map[string]string{"alice": "wonderland-4711", "bob": "builder-4711"}

func main() {
	server, err := newServer()
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(http.ListenAndServe(":8000", server))
}

func newServer() (*samlidp.Server, error) {
	root, err := url.Parse(os.Getenv("BASE_URL"))
	if err != nil {
		return nil, err
	}
	pair, err := tls.LoadX509KeyPair("sp.crt", "sp.key")
	if err != nil {
		return nil, err
	}
	store := &samlidp.MemoryStore{}
	if err := addUsers(store); err != nil {
		return nil, err
	}
	if err := addServices(store); err != nil {
		return nil, err
	}
	return samlidp.New(samlidp.Options{URL: *root, Key: pair.PrivateKey, Certificate: pair.Leaf, Store: store})
}

func addUsers(store samlidp.Store) error {
	for name, password := range passwords {
		hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
		if err != nil {
			return err
		}
		user := samlidp.User{Name: name, HashedPassword: hash, Email: name + "@example.org", GivenName: name}
		if err := store.Put("/users/"+name, user); err != nil {
			return err
		}
	}
	return nil
}

func addServices(store samlidp.Store) error {
	paths, err := filepath.Glob("/config/metadata/*.xml")
	if err != nil {
		return err
	}
	for _, path := range paths {
		document, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		metadata, err := samlsp.ParseMetadata(document)
		if err != nil {
			return err
		}
		name := filepath.Base(path)
		if err := store.Put("/services/"+name, samlidp.Service{Name: name, Metadata: *metadata}); err != nil {
			return err
		}
	}
	return nil
}
