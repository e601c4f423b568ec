// Puts crewjam/saml under samlspec: one JSON line in, one out. See ../README.md.
// It makes the calls that the library's samlsp middleware makes, and adds no check of its own.
package main

import (
	"crypto"
	"crypto/tls"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"time"

	"github.com/crewjam/saml"
	"github.com/crewjam/saml/samlsp"
	dsig "github.com/russellhaering/goxmldsig"
)

type line struct {
	ID               int
	Op, Browser, URL string
	Now              time.Time
	IDP, SP          party
	RequestID        string `json:"request_id"`
	SAMLResponse     string `json:"saml_response"`
}

type party struct {
	EntityID                   string `json:"entity_id"`
	ACSURL                     string `json:"acs_url"`
	Key, Certificate, Metadata string
}

type answer map[string]any

var (
	clock    dsig.Clock
	sp       saml.ServiceProvider
	sessions samlsp.CookieSessionProvider
	// The middleware keeps these in signed cookies, which a browser can send again, so none is forgotten.
	requestIDs = map[string][]string{}
)

func main() {
	input, output := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for {
		var in line
		if err := input.Decode(&in); err == io.EOF {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		out := handle(in)
		out["id"] = in.ID
		if err := output.Encode(out); err != nil {
			log.Fatal(err)
		}
	}
}

func handle(in line) (out answer) {
	defer func() {
		if crash := recover(); crash != nil {
			out = answer{"crashed": fmt.Sprint(crash)}
		}
	}()
	clock = *dsig.NewFakeClockAt(in.Now)
	switch in.Op {
	case "setup":
		return setup(in.IDP, in.SP)
	case "login":
		sso := sp.GetSSOBindingLocation(saml.HTTPRedirectBinding)
		request := must(sp.MakeAuthenticationRequest(sso, saml.HTTPRedirectBinding, saml.HTTPPostBinding))
		requestIDs[in.Browser] = append(requestIDs[in.Browser], request.ID)
		return answer{"url": must(request.Redirect("/", &sp)).String()}
	case "remember":
		requestIDs[in.Browser] = append(requestIDs[in.Browser], in.RequestID)
		return answer{}
	case "consume":
		return consume(in)
	}
	panic("unknown op")
}

func setup(idp, ours party) answer {
	pair := must(tls.X509KeyPair([]byte(ours.Certificate), []byte(ours.Key)))
	replays := samlsp.NewMemoryReplayCache(100_000)
	replays.Clock = &clock
	acs := must(url.Parse(ours.ACSURL))
	options := samlsp.Options{
		EntityID:          ours.EntityID,
		URL:               *acs,
		AcsPath:           acs.Path,
		Key:               pair.PrivateKey.(crypto.Signer),
		Certificate:       pair.Leaf,
		IDPMetadata:       must(samlsp.ParseMetadata([]byte(idp.Metadata))),
		SignRequest:       true,
		AllowIDPInitiated: true,
		ReplayCache:       replays,
		Clock:             &clock,
	}
	sp, sessions = samlsp.DefaultServiceProvider(options), samlsp.DefaultSessionProvider(options)
	return answer{"protocol": 1, "metadata": string(must(xml.Marshal(sp.Metadata())))}
}

func consume(in line) answer {
	form := url.Values{"SAMLResponse": {in.SAMLResponse}}
	post := &http.Request{Method: http.MethodPost, URL: must(url.Parse(in.URL)), Form: form, PostForm: form}
	// The empty ID admits unsolicited responses.
	assertion, err := sp.ParseResponse(post, append([]string{""}, requestIDs[in.Browser]...))
	if invalid, ok := errors.AsType[*saml.InvalidResponseError](err); ok {
		return answer{"refused": fmt.Sprint(invalid.PrivateErr)}
	} else if err != nil {
		return answer{"refused": err.Error()}
	}
	if err := sessions.CreateSession(httptest.NewRecorder(), post, assertion); err != nil {
		return answer{"refused": err.Error()}
	}
	claims := must(sessions.Codec.New(assertion)).(samlsp.JWTSessionClaims)
	return answer{"user": claims.Subject, "attributes": claims.Attributes}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
