// Puts gosaml2 under samlspec: one JSON line in, one out. See ../README.md.
// It is set up like the library's demo, which keeps no request IDs, and adds no check of its own.
package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	saml2 "github.com/russellhaering/gosaml2"
	dsig "github.com/russellhaering/goxmldsig"
)

type line struct {
	ID           int
	Op           string
	Now          time.Time
	IDP, SP      party
	SAMLResponse string `json:"saml_response"`
}

type party struct {
	EntityID         string `json:"entity_id"`
	SSOURL           string `json:"sso_url"`
	ACSURL           string `json:"acs_url"`
	Key, Certificate string
	Certificates     []string
}

type answer map[string]any

var sp saml2.SAMLServiceProvider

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
	sp.Clock = dsig.NewFakeClockAt(in.Now)
	switch in.Op {
	case "setup":
		return setup(in.IDP, in.SP)
	case "login":
		return answer{"url": must(sp.BuildAuthURL(""))}
	case "remember":
		return answer{}
	case "consume":
		return consume(in.SAMLResponse)
	}
	panic("unknown op")
}

func setup(idp, ours party) answer {
	trusted := &dsig.MemoryX509CertificateStore{}
	for _, certificate := range idp.Certificates {
		block, _ := pem.Decode([]byte(certificate))
		trusted.Roots = append(trusted.Roots, must(x509.ParseCertificate(block.Bytes)))
	}
	sp = saml2.SAMLServiceProvider{
		IdentityProviderSSOURL:      idp.SSOURL,
		IdentityProviderIssuer:      idp.EntityID,
		ServiceProviderIssuer:       ours.EntityID,
		AssertionConsumerServiceURL: ours.ACSURL,
		SignAuthnRequests:           true,
		AudienceURI:                 ours.EntityID,
		IDPCertificateStore:         trusted,
		SPKeyStore:                  dsig.TLSCertKeyStore(must(tls.X509KeyPair([]byte(ours.Certificate), []byte(ours.Key)))),
	}
	// The demo publishes no metadata.
	return answer{"protocol": 1, "decrypts": true}
}

func consume(response string) answer {
	info, err := sp.RetrieveAssertionInfo(response)
	switch {
	case err != nil:
		return answer{"refused": err.Error()}
	case info.WarningInfo.InvalidTime:
		return answer{"refused": "InvalidTime"}
	case info.WarningInfo.NotInAudience:
		return answer{"refused": "NotInAudience"}
	}
	attributes := map[string][]string{}
	for name, attribute := range info.Values {
		for _, value := range attribute.Values {
			attributes[name] = append(attributes[name], value.Value)
		}
	}
	return answer{"user": info.NameID, "attributes": attributes}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
