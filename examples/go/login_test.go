// Package login tests an SP on crewjam/saml against samlspec's IdP, which runs in a container.
package login

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"encoding/xml"
	"io"
	"net/http"
	"net/url"
	"os"
	"testing"

	"github.com/crewjam/saml"
	"github.com/stretchr/testify/require"
	"github.com/testcontainers/testcontainers-go"
	"github.com/testcontainers/testcontainers-go/wait"
)

type object = map[string]any

var token = rand.Text()

func TestLogin(t *testing.T) {
	idp := startIdP(t)
	app := saml.ServiceProvider{
		EntityID: "https://app.test/sp",
		AcsURL:   url.URL{Scheme: "https", Host: "app.test", Path: "/acs"},
		// Its default is a transient NameID.
		AuthnNameIDFormat: saml.EmailAddressNameIDFormat,
	}
	require.NoError(t, xml.Unmarshal(call(t, "GET", idp+"metadata", nil), &app.IDPMetadata))
	call(t, "POST", idp+"api/partners", object{"entity_id": app.EntityID, "acs": app.AcsURL.String()})
	call(t, "POST", idp+"api/users", object{"name": "carol", "email": "carol@corp.test"})

	logIn := func(defect any) (*saml.Assertion, error) {
		sso := app.GetSSOBindingLocation(saml.HTTPRedirectBinding)
		request, err := app.MakeAuthenticationRequest(sso, saml.HTTPRedirectBinding, saml.HTTPPostBinding)
		require.NoError(t, err)
		redirect, err := request.Redirect("", &app)
		require.NoError(t, err)
		var response struct {
			XML []byte `json:"saml_response"`
		}
		wanted := object{"user": "carol", "request": redirect.String(), "defect": defect}
		require.NoError(t, json.Unmarshal(call(t, "POST", idp+"api/responses", wanted), &response))
		return app.ParseXMLResponse(response.XML, []string{request.ID}, app.AcsURL)
	}

	assertion, err := logIn(nil)
	require.NoError(t, err)
	require.Equal(t, "carol@corp.test", assertion.Subject.NameID.Value)

	var refusal *saml.InvalidResponseError
	_, err = logIn("sp/conditions/expired")
	require.ErrorAs(t, err, &refusal)
	require.ErrorContains(t, refusal.PrivateErr, "expired")

	var messages []object
	require.NoError(t, json.Unmarshal(call(t, "GET", idp+"api/messages", nil), &messages))
	require.Equal(t, "https://app.test/acs", messages[0]["acs_url"])
}

// startIdP returns the URL of a tenant, which ends in a slash.
func startIdP(t *testing.T) string {
	container, err := testcontainers.Run(t.Context(), cmp.Or(os.Getenv("SAMLSPEC_IMAGE"), "localhost/samlspec"),
		testcontainers.WithCmd("serve", "idp", "--listen", "0.0.0.0:7000", "--ephemeral"),
		testcontainers.WithEnv(map[string]string{"SAMLSPEC_TOKEN": token}),
		testcontainers.WithExposedPorts("7000/tcp"),
		testcontainers.WithWaitStrategy(wait.ForHTTP("/health")))
	testcontainers.CleanupContainer(t, container)
	require.NoError(t, err)
	server, err := container.PortEndpoint(t.Context(), "7000/tcp", "http")
	require.NoError(t, err)
	// The container does not know the port at which it is reached, so the tenant is told.
	var tenant struct{ URL string }
	require.NoError(t, json.Unmarshal(call(t, "POST", server+"/api/tenants", object{"base_url": server}), &tenant))
	return tenant.URL
}

func call(t *testing.T, method, address string, body object) []byte {
	t.Helper()
	var payload bytes.Buffer
	if body != nil {
		require.NoError(t, json.NewEncoder(&payload).Encode(body))
	}
	request, err := http.NewRequestWithContext(t.Context(), method, address, &payload)
	require.NoError(t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Less(t, response.StatusCode, 300, "%s", answer)
	return answer
}
